# shellcheck shell=bash disable=SC2034 # the scripts that source this read the variables

# select_tests sets packages to the packages of the given Go files, and pattern to a value
# for "go test -run" that matches the tests in those files.
select_tests() {
	mapfile -t packages < <(dirname "$@" | sed 's|^|./|' | sort -u)
	pattern="^($(sed -nE 's/^func ((Test|Fuzz)\w+)\(.*/\1/p' "$@" | paste -sd '|'))\$"
}

#!/usr/bin/env bash
# Builds the release archives, and their SHA256SUMS, into dist/.
#
#   packaging/release.sh [OS/ARCH ...]
#
# It needs Go, git, GNU tar, gzip, zip and sha256sum. The same commit and Go give the same archives.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0 TZ=UTC LC_ALL=C
umask 022

targets=("$@")
((${#targets[@]})) || targets=(linux/amd64 linux/arm64 windows/amd64 darwin/amd64 darwin/arm64)
version=$(git describe --tags --always --dirty)
made=$(git log -1 --format=%cI)
dist=$PWD/dist
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$dist"

# What every archive has.
common=$work/common
mkdir -p "$common/completions"
git ls-files -z README.md LICENSE docs examples packaging internal/service/admin/openapi.yaml internal/service/watch/assets/licences.txt Dockerfile \
	':!*_test.go' ':!packaging/release.sh' |
	xargs -0 cp --parents -t "$common"
go build -trimpath -tags noembed -o "$work/wmbridge" ./cmd/wmbridge
for shell in bash:wmbridge.bash zsh:_wmbridge fish:wmbridge.fish powershell:wmbridge.ps1; do
	"$work/wmbridge" completion "${shell%:*}" >"$common/completions/${shell#*:}"
done

# dependencies TAGS PACKAGES lists the name and folder of all that is linked in and is not ours.
dependencies() {
	echo "Go $(go env GOROOT)"
	go list -deps -tags "$1" -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' "$2" | sort -u
}

# notices prints the licence of each dependency on its input, and of the Go fonts.
notices() {
	local module dir files
	while read -r module dir; do
		mapfile -t files < <(find "$dir/" -maxdepth 1 -type f \( -iname '*licen[sc]e*' -o -iname 'copying*' -o -iname 'notice*' \) ! -name '*.go' | sort)
		((${#files[@]})) || { echo "$module has no licence file" >&2 && exit 1; }
		printf '\n======== %s\n\n' "$module"
		cat "${files[@]}"
	done
	printf '\n======== the Go fonts\n\n'
	cat "$(go list -m -f '{{.Dir}}' golang.org/x/image)/font/gofont/ttfs/README"
}

# archive NAME FORMAT packs a folder of the work folder as zip or tar.gz, and removes it.
archive() {
	find "$work/$1" -exec touch -d "$made" {} +
	if [[ $2 == zip ]]; then
		rm -f "$dist/$1.zip"
		(cd "$work" && find "$1" | sort | zip -qX -@ "$dist/$1.zip")
	else
		tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner -c "$1" | gzip -n >"$dist/$1.tar.gz"
	fi
	rm -r "${work:?}/$1"
	echo "$1"
}

# The example plugins are the same on every system. health/picture becomes health-picture.wasm.
name=wmbridge-$version-plugins
for dir in $(go list -f '{{.ImportPath}}' ./examples/plugins/...); do
	example=${dir##*/examples/plugins/}
	"$work/wmbridge" plugin build "examples/plugins/$example" -o "$work/$name/${example//\//-}.wasm"
done
cp LICENSE "$work/$name"
GOOS=wasip1 GOARCH=wasm dependencies "" ./examples/plugins/... | notices >"$work/$name/THIRD-PARTY.txt"
archive "$name" zip

for target in "${targets[@]}"; do
	export GOOS=${target%/*} GOARCH=${target#*/}
	for tags in "" noembed; do
		name=wmbridge-$version-$GOOS-$GOARCH${tags:+-$tags}
		cp -r "$common" "$work/$name"
		go build -trimpath -tags "$tags" -ldflags "-s -w -X main.release=$version" -o "$work/$name/" ./cmd/wmbridge
		{
			dependencies "$tags" ./cmd/wmbridge
			echo "the-watch-page internal/service/watch/assets"
		} | notices >"$work/$name/THIRD-PARTY.txt"
		if [[ $GOOS == windows ]]; then archive "$name" zip; else archive "$name" tar.gz; fi
	done
done
cd "$dist"
sha256sum "wmbridge-$version"-* >SHA256SUMS

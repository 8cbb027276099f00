#!/usr/bin/env bash
# Lints all Rust and C in the repository, natively and for WebAssembly.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# sources lists the files that match a pattern, whether or not they are committed.
# Like Go, it skips names that begin with an underscore.
sources() {
	find . \( -name .git -o -name target -o -name '_*' \) -prune -o -type f -path "$1" -print | sort
}

# Like a build, use the first Rust on PATH that has the target.
target=wasm32-unknown-unknown
toolchain=
while read -r rustc; do
	if [[ -d $("$rustc" --print target-libdir --target $target 2>/dev/null) ]]; then
		toolchain=$(dirname "$rustc")
		break
	fi
done < <(type -aP rustc)
if [[ -z $toolchain ]]; then
	echo "no Rust on PATH has the target $target" >&2
	exit 1
fi

# lint_rust works on a copy of a crate's sources in a new project, which gives
# them the SDK and keeps what cargo writes out of the checkout. An empty
# CARGO_HOME keeps cargo from taking another toolchain's clippy.
lint_rust() (
	export PATH=$toolchain:$PATH CARGO_HOME=$scratch/home CARGO_TARGET_DIR=$scratch/target
	project=$(mktemp -d "$scratch/project.XXXXXX")
	cp internal/cli/scaffold/templates/rust/Cargo.toml "$project"
	cp -R sdk/rust "$project/sdk"
	cp -R "$1" "$project/src"
	cd "$project"
	cargo clippy --quiet --offline --workspace --all-targets -- -D warnings
	cargo clippy --quiet --offline --workspace --target $target -- -D warnings
)

while read -r file; do
	"$toolchain/rustfmt" --check --edition 2021 "$file"
done < <(sources '*.rs')

while read -r file; do
	[[ $file == ./sdk/rust/* ]] || lint_rust "$(dirname "$file")"
done < <(sources '*/src/lib.rs')

while read -r file; do
	flags=(-std=c11 -Wall -Wextra -Werror -Isdk/c)
	[[ $file == *_test.c ]] || flags+=(--target=wasm32 -ffreestanding -mbulk-memory)
	clang -fsyntax-only "${flags[@]}" "$file"
	# Its standard error counts the warnings in system headers, which it ignores.
	clang-tidy --quiet --config-file=sdk/.clang-tidy "$file" -- "${flags[@]}" 2>"$scratch/errors" ||
		{ cat "$scratch/errors" >&2 && exit 1; }
done < <(sources '*.c')

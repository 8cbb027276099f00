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

# notices TAGS prints the licence of all that is in the binary and is not ours.
notices() {
	local module dir files
	{
		echo "Go $(go env GOROOT)"
		go list -deps -tags "$1" -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/wmbridge | sort -u
		echo "the-watch-page internal/service/watch/assets"
	} | while read -r module dir; do
		mapfile -t files < <(find "$dir/" -maxdepth 1 -type f \( -iname '*licen[sc]e*' -o -iname 'copying*' -o -iname 'notice*' \) ! -name '*.go' | sort)
		((${#files[@]})) || { echo "$module has no licence file" >&2 && exit 1; }
		printf '\n======== %s\n\n' "$module"
		cat "${files[@]}"
	done
}

for target in "${targets[@]}"; do
	export GOOS=${target%/*} GOARCH=${target#*/}
	for tags in "" noembed; do
		name=wmbridge-$version-$GOOS-$GOARCH${tags:+-$tags}
		cp -r "$common" "$work/$name"
		go build -trimpath -tags "$tags" -ldflags "-s -w -X main.release=$version" -o "$work/$name/" ./cmd/wmbridge
		notices "$tags" >"$work/$name/THIRD-PARTY.txt"
		find "$work/$name" -exec touch -d "$made" {} +
		if [[ $GOOS == windows ]]; then
			rm -f "$dist/$name.zip"
			(cd "$work" && find "$name" | sort | zip -qX -@ "$dist/$name.zip")
		else
			tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner -c "$name" | gzip -n >"$dist/$name.tar.gz"
		fi
		rm -r "${work:?}/$name"
		echo "$name"
	done
done
cd "$dist"
sha256sum "wmbridge-$version"-* >SHA256SUMS

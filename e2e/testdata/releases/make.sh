#!/usr/bin/env bash
# Usage: make.sh WMBRIDGE FOLDER
# Has a release's binary write one of everything that it stores, into a new folder.
# It needs ffmpeg, clang and lld.
set -euo pipefail
wmbridge=$(realpath "$1")
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
server=
trap '[[ -z $server ]] || kill "$server"; rm -rf "$work"' EXIT
mkdir "$2"
cd "$2"

"$wmbridge" plugin new "$work/plugin" --lang c
cp "$here/filter.c" "$work/plugin"
"$wmbridge" plugin build "$work/plugin" -o filter.wasm

cat >wmbridge.yaml <<YAML
state_dir: state
users:
  - name: encoder
    password_hash: $(printf %s 'change me' | "$wmbridge" hash encoder)
    can: [push]
  - {name: clerk, password: 007, can: push, points: [council]}
push: {idle_timeout: 90}
point_defaults:
  transcode: {when: never, video: {size: 720p, bitrate: 1.5M}}
points:
  model: {linger: 1m}
  council:
    linger: 0
    plugins:
      - {path: filter.wasm, config: {title: Rat & Bürger}, time_limit: 1s}
    captions: {transcript: transcripts, mmsh: always}
    record: {dir: recordings, segment: 30m, keep: 2592000, max_size: 500}
  archive: {directory: recordings}
YAML

ffmpeg -v error -i "$here/../../../internal/cli/demo/clip.wmv" -t 2 -c copy "$work/clip.wmv"

serve() {
	"$wmbridge" serve -c wmbridge.yaml --http 0 --rtsp 0 --rtp 0 --admin 0 2>"$work/log" &
	server=$!
	sleep 3
	http=$(sed -n 's/.*msg=listening http=\([^ ]*\).*/\1/p' "$work/log")
}
push() { WMBRIDGE_PUSH_PASSWORD='change me' "$wmbridge" push --user encoder "$work/clip.wmv" "http://$http/$1" "${@:2}"; }

serve
push Hall/S%C3%BCd --template model
push council
kill "$server"
wait "$server"

serve
push council --loop &
sleep 3
kill -9 "$server"
server=
wait

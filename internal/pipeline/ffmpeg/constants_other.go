//go:build !noembed && !linux

package ffmpeg

func dropConstants() {}

package wmbridge_test

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/dev/testkit/plainclip"
	"github.com/wmbridge/wmbridge/internal/lib/sleep"
)

// decode has ffmpeg decode the first video and audio tracks of an input. It returns a
// checksum for each picture, and how many blocks of sound there were.
func decode(t *testing.T, input ...string) (pictures []string, blocks int) {
	t.Helper()
	args := slices.Concat([]string{"-v", "error", "-xerror", "-analyzeduration", "500000"}, input,
		strings.Fields("-map 0:v:0 -map 0:a:0? -vsync passthrough -f framemd5 -"))
	for _, frame := range regexp.MustCompile(`(?m)^(\d),.* (\w{32})$`).FindAllStringSubmatch(string(testkit.Run(t, "ffmpeg", args...)), -1) {
		if frame[1] == "0" {
			pictures = append(pictures, frame[2])
		} else {
			blocks++
		}
	}
	return pictures, blocks
}

// playInRealTime writes packets until ctx ends, and returns the H.264 that it has written.
// It stops before a keyframe, so that no B-frame lacks a reference.
func playInRealTime(ctx context.Context, source *bridge.Source, packets []*bridge.Packet) (h264 []byte, err error) {
	start := time.Now()
	for _, p := range packets {
		isVideo := p.Track == plainclip.VideoTrack
		if !sleep.Until(ctx, start.Add(p.Time)) && isVideo && p.Key {
			break
		}
		if isVideo {
			h264 = append(h264, p.Data...)
		}
		if err := source.Write(p); err != nil {
			return nil, err
		}
	}
	return h264, nil
}

func TestPlainH264AndAACArePlayedByRTSPAndHLSAndRecorded(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	format, packets := plainclip.Make(t, 40)
	s := start(t, fmt.Sprintf("points: {live: {record: {dir: %q}}}", dir))
	source, err := s.Publish("live")
	if err != nil {
		t.Fatal(err)
	}
	if err := source.SetFormat(format); err != nil || format.Header != nil {
		t.Fatalf("setting a format with the header %q gives %v", format.Header, err)
	}
	ctx, stop := context.WithCancel(t.Context())
	var sent []byte
	var sending sync.WaitGroup
	defer sending.Wait()
	defer stop()
	sending.Go(func() { sent, err = playInRealTime(ctx, source, packets) })

	for protocol, input := range map[string][]string{
		"RTSP": {"-rtsp_transport", "tcp", "-i", fmt.Sprintf("rtsp://%s/live", s.Addr("rtsp"))},
		"HLS":  {"-i", fmt.Sprintf("http://%s/live/index.m3u8", s.Addr("http"))},
	} {
		pictures, blocks := decode(t, append(input, "-frames:v", "25")...)
		if distinct := len(slices.Compact(pictures)); distinct < 20 || blocks == 0 {
			t.Errorf("by %s, ffmpeg decodes %d different pictures and %d blocks of sound", protocol, distinct, blocks)
		}
	}

	stop()
	sending.Wait()
	s.Close()
	files, _ := filepath.Glob(filepath.Join(dir, "*", "*.asf"))
	if err != nil || len(files) != 1 {
		t.Fatalf("publishing gives %v, and the recordings are %q", err, files)
	}
	want, _ := decode(t, "-i", testkit.WriteFile(t, "sent.h264", sent))
	got, blocks := decode(t, "-i", files[0])
	if !slices.Equal(got, want) || blocks < len(want) {
		t.Errorf("the recording has %d pictures and %d blocks of sound, and not the %d pictures that were sent", len(got), blocks, len(want))
	}
}

//go:build slow

package transcode

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	stereoSample = 4 // bytes, in int16Samples
	// stretcherDelay is what the clock puts in front of all sound, in bytes.
	stretcherDelay = 2 * stereoSample
	// FFmpeg's decoder gives nothing for the music in this file's first 14 blocks, which is
	// WMA Pro inside WMA Voice. Unless silence stands in, its sound is 0.8 s ahead of its picture.
	fileWithLosses = "mswin-seattle.wmv"
)

// realSound is the sound of a real file.
type realSound struct {
	path   string
	format *bridge.Format
	track  bridge.Track
	blocks []*bridge.Packet
}

func forEachRealSound(t *testing.T, test func(*testing.T, realSound)) {
	t.Parallel()
	for _, path := range testkit.Corpus(t) {
		format, packets := readPackets(t, path)
		track, ok := choose(format.Tracks, bridge.Audio, "", "")
		blocks := slices.DeleteFunc(packets, func(p *bridge.Packet) bool { return p.Track != track.ID })
		if ok && !track.Encrypted && len(blocks) > 0 {
			t.Run(filepath.Base(path), func(t *testing.T) { test(t, realSound{path, format, track, blocks}) })
		}
	}
}

// decode runs blocks through the audio stage, and returns the PCM that the encoder would get.
func (s realSound) decode(t *testing.T, opts Options, blocks []*bridge.Packet) []*bridge.Packet {
	t.Helper()
	opts.Settings.Audio.Language = s.track.Language
	pass, err := NewFileTranscoder(s.format, opts, &collector{})
	if err != nil {
		t.Fatal(err)
	}
	pcm, in := &collector{}, pass.tracks[bridge.Audio].losslessQueue
	pass.t.pcmSink, pass.t.needsPCM = pcm, true
	for _, p := range blocks {
		if err := in.write(t.Context(), &bridge.Packet{Track: engineTrack, Time: p.Time, Key: true, Splice: p.Splice, Data: p.Data}); err != nil {
			t.Fatal(err)
		}
	}
	in.end()
	if err := pass.t.runOnQueue(testkit.Context(t), stage{run: (&audioStage{t: pass.t}).run}, in); err != nil {
		t.Fatal(err)
	}
	return pcm.track(engineTrack)
}

// ownDecode returns FFmpeg's own decode of the track in the file at path.
func (s realSound) ownDecode(t *testing.T, path string) []byte {
	options := fmt.Sprintf("-v quiet -map 0:i:%d -ar %d -ac 2 -f s16le -", s.track.ID, outputRate)
	return testkit.Run(t, testkit.Engine(t), append([]string{"-nostdin", "-i", path}, strings.Fields(options)...)...)
}

// write returns the path of a file with only these blocks.
func (s realSound) write(t *testing.T, blocks []*bridge.Packet) string {
	source, err := asftrack.Header(s.format)
	if err != nil {
		t.Fatal(err)
	}
	from := source.Stream(uint8(s.track.ID))
	header := engineHeader(asf.Stream{Type: from.Type, TypeData: from.TypeData})
	header.Streams[0].Number = from.Number
	var file bytes.Buffer
	w, err := asf.NewWriter(&file, header)
	for i := 0; i < len(blocks) && err == nil; i++ {
		err = w.WriteFrame(asf.Frame{Stream: from.Number, Time: blocks[i].Time, Key: true, Data: blocks[i].Data})
	}
	if err != nil {
		t.Fatal(err)
	}
	return testkit.WriteFile(t, "part.asf", file.Bytes())
}

func (s *realSound) skipLosses() {
	if filepath.Base(s.path) == fileWithLosses {
		s.blocks = s.blocks[20:]
	}
}

func soundLength(pcm []byte) time.Duration {
	return newPCMClock(int16Samples, outputRate, 2).length(pcm)
}

// requireSamples fails unless packets hold just the samples of want, with no hole between them.
func requireSamples(t *testing.T, packets []*bridge.Packet, want []byte) {
	t.Helper()
	got := joinData(packets)
	if len(got) != len(want) || len(want) == 0 || !bytes.Equal(got[stretcherDelay:], want[:len(want)-stretcherDelay]) {
		same := 0
		for stretcherDelay+same < min(len(got), len(want)) && got[stretcherDelay+same] == want[same] {
			same++
		}
		t.Fatalf("got %v of sound, want %v, and they differ from %v on", soundLength(got), soundLength(want), soundLength(want[:same]))
	}
	last := packets[len(packets)-1]
	if hole := last.Time + soundLength(last.Data) - packets[0].Time - soundLength(got); hole.Abs() > time.Microsecond || packets[0].Time < 0 {
		t.Fatalf("the sound starts at %v, and has holes of %v", packets[0].Time, hole)
	}
}

func TestRealSoundHasTheSamplesOfFFmpegsOwnDecode(t *testing.T) {
	opts := nativeOptions(t)
	forEachRealSound(t, func(t *testing.T, s realSound) {
		got, want := s.decode(t, opts, s.blocks), s.ownDecode(t, s.path)
		if filepath.Base(s.path) != fileWithLosses {
			requireSamples(t, got, want)
			return
		}
		const lossesEnd = 4 * outputRate * stereoSample
		last, lastBlock := got[len(got)-1], s.blocks[len(s.blocks)-1]
		if !bytes.HasSuffix(joinData(got), want[lossesEnd:len(want)-stretcherDelay]) || last.Time < lastBlock.Time {
			t.Errorf("after the losses the samples differ, or the sound ends at %v, ahead of its last block at %v", last.Time, lastBlock.Time)
		}
	})
}

// A live transcode, and one after a seek, starts at any block.
func TestRealSoundIsWholeFromAnyBlockOn(t *testing.T) {
	opts := nativeOptions(t)
	forEachRealSound(t, func(t *testing.T, s realSound) {
		s.skipLosses()
		for _, first := range []int{len(s.blocks) / 3, len(s.blocks) / 2} {
			blocks := s.blocks[first:min(first+20, len(s.blocks))]
			requireSamples(t, s.decode(t, opts, blocks), s.ownDecode(t, s.write(t, blocks)))
		}
	})
}

// The decoder runs on when a file loops. Only the seam itself may be cut or filled.
func TestRealSoundIsWholeAfterASplice(t *testing.T) {
	opts := nativeOptions(t)
	forEachRealSound(t, func(t *testing.T, s realSound) {
		s.skipLosses()
		n := min(len(s.blocks)-1, 20)
		blocks, period := slices.Clone(s.blocks[:n]), s.blocks[n].Time-s.blocks[0].Time
		for i, p := range s.blocks[:n] {
			blocks = append(blocks, &bridge.Packet{Time: p.Time + period, Splice: i == 0, Data: p.Data})
		}
		got, want := joinData(s.decode(t, opts, blocks)), s.ownDecode(t, s.write(t, blocks))
		afterSeam := len(want)/2/stereoSample*stereoSample + outputRate*3/10*stereoSample
		if !bytes.HasSuffix(got, want[afterSeam:len(want)-stretcherDelay]) {
			t.Errorf("the samples after %v are not FFmpeg's", soundLength(want[:afterSeam]))
		}
	})
}

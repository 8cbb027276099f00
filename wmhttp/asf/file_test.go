package asf_test

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

func openBytes(t testing.TB, b []byte) *asf.File {
	t.Helper()
	f, err := asf.NewFile(bytes.NewReader(b), int64(len(b)))
	check(t, err)
	return f
}

// withoutIndex returns a file up to the end of its packets.
func withoutIndex(t testing.TB, b []byte) []byte {
	f := openBytes(t, b)
	return b[:len(f.RawHeader())+int(f.Packets())*f.Header().File.PacketSize]
}

// framesFrom demuxes a file from a packet on.
func framesFrom(t testing.TB, f *asf.File, n int64) (frames []asf.Frame) {
	d := asf.NewDemuxer(f.Header())
	for ; ; n++ {
		packet, err := f.ReadPacket(nil, n)
		if errors.Is(err, io.EOF) {
			return frames
		}
		check(t, err)
		frames, _ = d.Demux(frames, packet) // some real files have damaged packets
	}
}

func TestSeekingRealFilesFindsTheKeyframeThatReadingThemDoes(t *testing.T) {
	for _, path := range testkit.Corpus(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			whole, err := os.ReadFile(path)
			check(t, err)
			indexed, bare := openBytes(t, whole), openBytes(t, withoutIndex(t, whole))
			_, all, _ := readFile(whole)
			isVideo := func(f asf.Frame) bool { return bare.Header().Stream(f.Stream).Type == asf.VideoMedia }
			hasVideo := slices.ContainsFunc(all, isVideo)
			for step := range time.Duration(8) {
				target := bare.Start() + bare.Duration()*step/8
				latest := make(map[uint8]time.Duration)
				for _, f := range all {
					if f.Time <= target && (!hasVideo || isVideo(f) && f.Key) {
						latest[f.Stream] = f.Time
					}
				}
				for name, file := range map[string]*asf.File{"its index": indexed, "no index": bare} {
					got, err := file.Seek(target)
					check(t, err)
					if got.Time > target {
						t.Errorf("with %s, %v is found at %v", name, target, got.Time)
					}
					frames, slack := framesFrom(t, file, got.Packet), time.Duration(0)
					if file == indexed || len(latest) > 1 {
						slack = time.Second
					}
					found := len(latest) == 0 || step == 0
					for stream, want := range latest {
						found = found || got.Time >= want-slack
						if hasVideo && !slices.ContainsFunc(frames, func(f asf.Frame) bool { return f.Stream == stream && f.Key && f.Time <= target }) {
							t.Errorf("with %s, stream %d has no keyframe up to %v from %+v on", name, stream, target, got)
						}
					}
					if !found {
						t.Errorf("with %s, %v is found at %v, where the streams have %v", name, target, got.Time, latest)
					}
				}
			}
		})
	}
}

// countingReader counts the bytes that are read.
type countingReader struct {
	io.ReaderAt
	bytes int
}

func (c *countingReader) ReadAt(b []byte, offset int64) (int, error) {
	c.bytes += len(b)
	return c.ReaderAt.ReadAt(b, offset)
}

func TestAnIndexIsUsedIfItIsRightAndIgnoredIfNot(t *testing.T) {
	b, err := os.ReadFile(testkit.Make(t, "-f lavfi -i testsrc=d=20:r=10:s=320x240 -c:v wmv2 -q:v 2 -g 50 -f asf"))
	check(t, err)
	seek := func(b []byte) (asf.Position, int) {
		r := &countingReader{ReaderAt: bytes.NewReader(b)}
		f, err := asf.NewFile(r, int64(len(b)))
		check(t, err)
		r.bytes = 0
		p, err := f.Seek(14 * time.Second)
		check(t, err)
		return p, r.bytes
	}
	bare := withoutIndex(t, b)
	want, searched := seek(bare)
	equal(t, "the keyframe", want.Time, 10*time.Second)
	if got, read := seek(b); got != want || read > searched/10 {
		t.Errorf("by the index got %+v in %d bytes, and without %+v in %d", got, read, want, searched)
	}
	for _, wrong := range []uint32{uint32(want.Packet) + 3, 1 << 31} {
		for at := len(bare) + 56; at+6 <= len(b); at += 6 {
			binary.LittleEndian.PutUint32(b[at:], wrong)
		}
		got, _ := seek(b)
		equal(t, "the position by a wrong index", got, want)
	}
}

func TestAnUnfinishedFileHasTheTimesAndPacketsThatAreThere(t *testing.T) {
	var frames []asf.Frame
	for i := range time.Duration(200) {
		frames = append(frames, asf.Frame{Stream: 2, Time: time.Hour + i*time.Second, Key: i%10 == 0, Data: []byte("frame")})
	}
	b := writeFile(t, newHeader(100), frames...)
	f := openBytes(t, b[:len(b)-1])
	equal(t, "packets", f.Packets(), 199)
	equal(t, "start", f.Start(), time.Hour)
	equal(t, "duration", f.Duration(), 198*time.Second)
	header := int64(len(f.RawHeader()))
	for offset, want := range map[int64]int64{-1: 0, 0: 0, header + 99: 0, header + 100: 1, 1 << 62: 199} {
		equal(t, fmt.Sprint("the packet at ", offset), f.PacketAt(offset), want)
	}
	for at, want := range map[time.Duration]int64{0: 0, time.Hour + 59*time.Second: 50, time.Hour + 60*time.Second: 60, 9 * time.Hour: 190} {
		got, err := f.Seek(at)
		check(t, err)
		equal(t, fmt.Sprint("the position of ", at), got, asf.Position{Packet: want, Time: time.Hour + time.Duration(want)*time.Second})
	}

	shrunk, err := asf.NewFile(bytes.NewReader(b[:len(b)/2]), int64(len(b)))
	if !errors.Is(err, asf.ErrCutOff) {
		t.Errorf("a file that has shrunk gives %v and %v", shrunk, err)
	}
}

func FuzzFile(f *testing.F) {
	f.Add(writeFile(f, newHeader(64), asf.Frame{Stream: 2, Key: true, Data: []byte("key")}, asf.Frame{Stream: 1, Time: time.Second, Data: []byte("sound")}), int64(time.Second))
	f.Fuzz(func(t *testing.T, b []byte, at int64) {
		file, err := asf.NewFile(bytes.NewReader(b), int64(len(b)))
		if err != nil {
			return
		}
		p, err := file.Seek(time.Duration(at))
		check(t, err)
		if p.Packet < 0 || p.Packet > file.Packets() || file.Duration() < 0 {
			t.Errorf("got %+v in %d packets that last %v", p, file.Packets(), file.Duration())
		}
	})
}

// writeLarge writes 8 Mb/s of video with a keyframe every 8 s, and no index.
func writeLarge(b *testing.B, size int64) *os.File {
	file, err := os.Create(filepath.Join(b.TempDir(), "large.asf"))
	check(b, err)
	b.Cleanup(func() { file.Close() })
	buffered := bufio.NewWriterSize(file, 1<<20)
	w, err := asf.NewWriter(buffered, newHeader(8000))
	check(b, err)
	data := make([]byte, 39_000) // five packets
	for i := range time.Duration(size / 40_000) {
		check(b, w.WriteFrame(asf.Frame{Stream: 2, Time: i * 40 * time.Millisecond, Key: i%200 == 0, Data: data}))
	}
	check(b, buffered.Flush())
	return file
}

// BenchmarkSeek opens a file and seeks in it, as each request of a player does.
func BenchmarkSeek(b *testing.B) {
	for _, megabytes := range []int64{20, 2048} {
		b.Run(fmt.Sprintf("%dMB", megabytes), func(b *testing.B) {
			file, worst := writeLarge(b, megabytes<<20), time.Duration(0)
			info, err := file.Stat()
			check(b, err)
			b.ReportAllocs()
			for b.Loop() {
				began := time.Now()
				f, err := asf.NewFile(file, info.Size())
				check(b, err)
				at := rand.N(f.Duration())
				p, err := f.Seek(at)
				check(b, err)
				equal(b, "the keyframe", p.Time, at.Truncate(8*time.Second))
				worst = max(worst, time.Since(began))
			}
			b.ReportMetric(float64(worst.Microseconds())/1000, "worst-ms")
		})
	}
}

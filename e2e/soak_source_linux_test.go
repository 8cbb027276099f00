//go:build slow

package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/push"
)

// mark ends each frame that an encoder sends. Its last byte but one is an order to
// the plugin.
type mark struct {
	number int
	sent   time.Time
}

const (
	markFormat = "mark %07d %d."
	// These are the orders.
	carryOn, trap, spin = 1, 2, 3
)

// append spaces the text out with zeros, which makes it quiet in PCM and no start code in H.264.
func (m mark) append(frame []byte, order byte) []byte {
	frame = slices.Clip(frame)
	for _, c := range []byte(m.String()) {
		frame = append(frame, c, 0)
	}
	return append(frame, order, 1)
}

func (m mark) String() string { return fmt.Sprintf(markFormat, m.number, m.sent.UnixMilli()) }

func findMark(frame []byte) (m mark, ok bool) {
	text := bytes.ReplaceAll(frame[max(len(frame)-80, 0):], []byte{0}, nil)
	var sent int64
	if _, err := fmt.Sscanf(string(text[max(bytes.LastIndex(text, []byte("mark ")), 0):]), "mark %d %d.", &m.number, &sent); err != nil {
		return mark{}, false
	}
	return mark{m.number, time.UnixMilli(sent)}, true
}

// soakFilm is an endless film of ten pictures a second, one of them a keyframe.
type soakFilm struct {
	header   *asf.Header
	pictures []asf.Frame
	block    time.Duration // of sound
	sound    func(i int) []byte
}

const (
	soakFrame                = 100 * time.Millisecond
	videoStream, audioStream = 1, 2
	tinyFilm                 = "-f lavfi -i testsrc2=s=64x48:r=10:d=1 -f lavfi -i sine=r=8000:d=1 -g 10 -sc_threshold 1000000000 "
)

func loadFilm(t *testing.T, codecs string) (f *soakFilm, block []byte) {
	content, err := os.ReadFile(testkit.Make(t, tinyFilm+codecs))
	r, bad := asf.NewReader(bytes.NewReader(content))
	if err := errors.Join(err, bad); err != nil {
		t.Fatal(err)
	}
	f = &soakFilm{header: r.Header().AsBroadcast()}
	for frame, err := r.ReadFrame(); err == nil; frame, err = r.ReadFrame() {
		if frame.Stream == videoStream {
			f.pictures = append(f.pictures, frame)
		} else {
			block = frame.Data
		}
	}
	return f, block
}

// wmvFilm has a tone for one second in three, which passes for an utterance.
func wmvFilm(t *testing.T) *soakFilm {
	f, _ := loadFilm(t, "-c:v wmv2 -c:a pcm_s16le")
	const samples, markSamples = 800, 28
	f.block, f.sound = soakFrame, func(i int) []byte {
		sound := make([]int16, samples-markSamples)
		for k := 0; i%30 < 10 && k < len(sound); k++ {
			sound[k] = int16(12000 * math.Sin(float64(k)/3))
		}
		return pcm.Append(nil, sound)
	}
	return f
}

// h264Film is padded, so that a player that stalls soon fills its socket. Nothing decodes it.
func h264Film(t *testing.T) *soakFilm {
	f, block := loadFilm(t, "-c:v libx264 -tune zerolatency -sc_threshold 0 -c:a aac")
	for i := range f.pictures {
		f.pictures[i].Data = append(f.pictures[i].Data, bytes.Repeat([]byte{0xFF}, 8<<10)...)
	}
	f.block, f.sound = 128*time.Millisecond, func(int) []byte { return block }
	return f
}

// frames returns a function that gives the next frame, from time zero on.
func (f *soakFilm) frames() func() asf.Frame {
	var pictures, blocks int
	return func() asf.Frame {
		if at := time.Duration(blocks) * f.block; at < time.Duration(pictures)*soakFrame {
			blocks++
			return asf.Frame{Stream: audioStream, Time: at, Key: true, Data: f.sound(blocks - 1)}
		}
		frame := f.pictures[pictures%len(f.pictures)]
		frame.Time = time.Duration(pictures) * soakFrame
		pictures++
		return frame
	}
}

// file returns the start of the film, with no marks.
func (f *soakFilm) file(t *testing.T, length time.Duration) []byte {
	var b bytes.Buffer
	w, err := asf.NewWriter(&b, f.header)
	for next := f.frames(); err == nil; {
		frame := next()
		if frame.Time >= length {
			return b.Bytes()
		}
		err = w.WriteFrame(frame)
	}
	t.Fatal(err)
	return nil
}

// soakEncoder pushes a film in real time. Its frames' numbers run on through its sessions.
type soakEncoder struct {
	url  string
	film *soakFilm
	opts push.ClientOptions
	sent sendings
	// outages makes it stall, or hang up and begin again.
	outages chan outage
	order   atomic.Int32 // for the next frame
	spins   []time.Time  // when it has sent that order
}

type outage struct {
	length time.Duration
	killed bool
	// skips means that its clock runs on through a stall. Otherwise it sends the backlog.
	skips bool
}

func (s *soak) newEncoder(point string, film *soakFilm, opts push.ClientOptions) *soakEncoder {
	opts.Username, opts.Password = "encoder", "secret"
	return &soakEncoder{url: s.url("http", point), film: film, opts: opts, sent: make(sendings), outages: make(chan outage)}
}

func (s *soak) startEncoder(point string, film *soakFilm, opts push.ClientOptions) {
	e := s.newEncoder(point, film, opts)
	s.encoders[point] = e
	s.every(0, func() {
		away, err := e.session(s.ctx)
		s.check("the encoder of "+point, err)
		time.Sleep(max(away, soakFrame))
	})
}

// session pushes until it is killed, and returns for how long that is to last.
func (e *soakEncoder) session(ctx context.Context) (time.Duration, error) {
	ctx, hangUp := context.WithCancel(ctx)
	client, err := push.Dial(ctx, e.url, e.opts)
	if err != nil {
		hangUp()
		return 0, err
	}
	defer client.Close()
	defer hangUp()
	header, err := e.film.header.MarshalBinary()
	err = errors.Join(err, client.WriteHeader(header))
	muxer, began, skipTo := asf.NewMuxer(e.film.header), time.Now(), time.Duration(0)
	for next := e.film.frames(); err == nil; {
		frame := next()
		if frame.Time < skipTo {
			continue
		}
		select {
		case <-ctx.Done():
			return 0, nil
		case o := <-e.outages:
			if o.killed {
				hangUp()
				time.Sleep(soakFrame) // or Close might still end the stream in good order
				return o.length, nil
			}
			if time.Sleep(o.length); o.skips {
				skipTo = time.Since(began).Truncate(time.Second)
			}
		case <-time.After(time.Until(began.Add(frame.Time))):
		}
		order := max(e.order.Swap(0), carryOn)
		if order == spin {
			e.spins = append(e.spins, time.Now())
		}
		m := e.sent.next(streamKinds[frame.Stream])
		frame.Data = m.append(frame.Data, byte(order))
		err = muxer.Mux(frame, uint32(m.number), frame.Time, func(p *asf.Packet) error {
			b, err := p.AppendBinary(nil)
			return errors.Join(err, client.WritePacket(b))
		})
	}
	return 0, err
}

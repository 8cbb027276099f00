package media

import (
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

var linear = Format{Audio: Codec{97, L16, 8000}, Events: Codec{101, Events, 8000}}

// recorder is a Sink and an outlet.
type recorder struct {
	samples []int16
	keys    string
	start   time.Time
	log     []string
}

func (r *recorder) Audio(samples []int16)   { r.samples = append(r.samples, samples...) }
func (r *recorder) Key(key byte)            { r.keys += string(key) }
func (r *recorder) Bye()                    { r.note("bye") }
func (r *recorder) sendBye()                { r.note("bye") }
func (r *recorder) SendAudio(s []int16)     { r.note(fmt.Sprint(len(s))) }
func (r *recorder) sendKey(key byte, _ int) { r.note(string(key)) }
func (r *recorder) note(what string) {
	r.log = append(r.log, fmt.Sprint(what, "@", time.Since(r.start)))
}

func unmarshal(b []byte) *rtp.Packet {
	p := new(rtp.Packet)
	if p.Unmarshal(b) != nil {
		return nil
	}
	return p
}

func TestCodecsKeepTheSound(t *testing.T) {
	samples := []int16{0, 1000, -1000, 20000}
	for _, c := range Codecs()[:4] {
		for i, got := range c.decode(c.encode(samples)) {
			if d := int(got - samples[i]); max(d, -d) > 8+max(int(samples[i]), 1000)/25 {
				t.Errorf("%s made %d of %d", c.Name, got, samples[i])
			}
		}
	}
	if b := linear.Audio.encode([]int16{0x0102}); !slices.Equal(b, []byte{1, 2}) {
		t.Errorf("L16 is %v", b)
	}
}

func TestOrderIsRestoredAndLossIsSilence(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, now, sink := newSender(linear), time.Now(), &recorder{}
		s.sequence, s.timestamp = 65530, 1<<32-9
		r := receiver{format: linear, sink: sink}
		var packets [][]byte
		var want []int16
		for i := range int16(12) {
			frame := []int16{i + 1, i + 1}
			copies := rapid.IntRange(0, 2).Draw(t, "copies")
			if i == 0 || i == 11 {
				copies = 1
			}
			if packets = append(packets, slices.Repeat([][]byte{s.audio(frame, now)}, copies)...); copies == 0 {
				clear(frame)
			}
			want = append(want, frame...)
		}
		for _, b := range rapid.Permutation(packets).Draw(t, "order") {
			r.push(unmarshal(b), now)
		}
		for !r.deadline.IsZero() {
			r.skip(now)
		}
		if !slices.Equal(sink.samples, want) {
			t.Fatal(sink.samples, want)
		}
	})
}

func TestAPauseInSendingIsMarkedAndNotFilled(t *testing.T) {
	s, now, sink := newSender(linear), time.Now(), &recorder{}
	r := receiver{format: linear, sink: sink}
	first, second := unmarshal(s.audio(make([]int16, 160), now)), unmarshal(s.audio(make([]int16, 160), now.Add(time.Second)))
	r.push(first, now)
	r.push(second, now)
	if !second.Marker || second.Timestamp-first.Timestamp != 8000 || len(sink.samples) != 320 {
		t.Fatal(second, len(sink.samples))
	}
}

func TestEachPressCountsOnce(t *testing.T) {
	s, now, sink := newSender(linear), time.Now(), &recorder{}
	r := receiver{format: linear, sink: sink}
	for i := range 3 * keyFrames {
		if p := unmarshal(s.key("11#"[i/keyFrames], i%keyFrames, now)); p != nil {
			r.push(p, now)
		}
	}
	if sink.keys != "11#" {
		t.Fatal(sink.keys)
	}
}

func TestOutboxPacesAndAddsNoSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := &recorder{start: time.Now()}
		o := NewOutbox(out, linear)
		ctx, cancel := context.WithCancel(t.Context())
		go o.Run(ctx)
		for _, n := range []int{400, 250} {
			if err := o.Write(make([]int16, n)); err != nil {
				t.Fatal(err)
			}
			time.Sleep(300 * time.Millisecond)
		}
		o.End()
		time.Sleep(time.Second)
		cancel()
		synctest.Wait()
		if got := fmt.Sprint(out.log); got != "[160@0s 160@20ms 160@300ms 160@320ms 10@600ms bye@620ms]" {
			t.Fatal(got)
		}
	})
}

func TestQueuesAreBounded(t *testing.T) {
	o, minute := NewOutbox(nil, linear), make([]int16, 60*8000)
	if o.Write(minute) != nil || o.Write([]int16{1}) == nil || o.Queued() != time.Minute || o.Press("1x2") == nil {
		t.Fatal("the outbox took too much or too little")
	}
	if o.Clear(); o.Queued() != 0 {
		t.Fatal("sound is left")
	}
	in := NewInbox(8000)
	in.Audio(minute)
	in.Audio([]int16{1})
	if got := in.Take(); len(got) != len(minute) || got[len(got)-1] != 1 {
		t.Fatal(len(got))
	}
}

func FuzzReceiver(f *testing.F) {
	s := newSender(linear)
	f.Add(append(s.audio([]int16{1, 2}, time.Now()), s.key('1', 0, time.Now())...))
	f.Fuzz(func(t *testing.T, b []byte) {
		r := receiver{format: linear, sink: &recorder{}}
		for chunk := range slices.Chunk(b, 16) {
			if p := unmarshal(chunk); p != nil {
				if r.push(p, time.Now()); len(r.waiting) > reorderPackets {
					t.Fatal(len(r.waiting), "packets wait")
				}
			}
		}
	})
}

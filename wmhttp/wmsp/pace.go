package wmsp

import (
	"fmt"
	"strconv"
	"time"
)

const (
	// version8Bitrate is the most that a client of version 8 may be granted (3.2.5.6).
	version8Bitrate = 1 << 20
	// A longer gap between send times is closed up: it is damage, or an outage in a
	// recording, and players would time out in it.
	maxGap = 5 * time.Second
	// A client that has held up its file gets at most maxArrears of it at once.
	maxArrears = 2 * time.Second
)

// boost is a bitrate for the first stretch of a Play. Its zero value is none.
type boost struct {
	bitrate  int64
	duration time.Duration // of content
}

func (b boost) takes(size int) time.Duration {
	return time.Duration(float64(size) * 8 / float64(max(b.bitrate, 1)) * float64(time.Second))
}

// pacer says when packets are due.
type pacer struct {
	// These are granted: to a player, to a server in between, and for the whole of a
	// file. Speed is zero if it was not asked for.
	accel, burst boost
	speed        float64
	// unasked is for a client that is too old to ask.
	unasked boost

	start time.Time
	spent time.Duration // what the bytes so far take at the boosted bitrates
	lead  time.Duration // what the boosts have gained on the speed
}

// grant gives a Play what it asks for, within the caps (3.2.5.6).
func grant(r request, caps ServerOptions) (p pacer) {
	limit := boost{int64(caps.FastStartBitrate), caps.FastStart}
	asked := func(prefix string) boost {
		bitrate, _ := r.pragma.number(prefix + "bw")
		ms, _ := r.pragma.number(prefix + "duration")
		b := boost{min(int64(bitrate), limit.bitrate), min(time.Duration(ms)*time.Millisecond, limit.duration)}
		if b.bitrate == 0 || b.duration < time.Millisecond {
			return boost{}
		}
		return b
	}
	switch {
	case r.agent.major < 8:
		p.unasked = limit
	case r.agent.major == 8:
		limit.bitrate = min(limit.bitrate, version8Bitrate)
		p.accel = asked("accel")
	default:
		p.accel, p.burst = asked("accel"), asked("burst")
		if speed, err := strconv.ParseFloat(r.pragma["speed"], 64); err == nil && speed >= 1 {
			p.speed = min(speed, float64(caps.MaxSpeed))
		}
	}
	return p
}

// prefill limits the boost that was not asked for to what fills a player's buffer.
func (p *pacer) prefill(preroll time.Duration) { p.unasked.duration = min(p.unasked.duration, preroll) }

// announce tells the client what it has been granted.
func (p *pacer) announce(x *exchange) {
	tell := func(prefix string, b boost) {
		if b.bitrate > 0 {
			x.token(prefix+"BW", b.bitrate)
			x.token(prefix+"Duration", b.duration.Milliseconds())
		}
	}
	tell("Accel", p.accel)
	tell("Burst", p.burst)
	if p.speed > 0 {
		x.header.Add("Pragma", fmt.Sprintf("Speed=%.3f", p.speed))
	}
}

// fastFor returns how much content has been promised fast.
func (p *pacer) fastFor() time.Duration { return max(p.accel.duration, p.burst.duration) }

// boostAt returns the fastest boost that holds so far into the content.
func (p *pacer) boostAt(at time.Duration) (best boost) {
	for _, b := range [...]boost{p.accel, p.burst, p.unasked} {
		if at < b.duration && b.bitrate > best.bitrate {
			best = b
		}
	}
	return best
}

// due returns when to send the packet that is so far into the content. A boost never
// makes that later.
func (p *pacer) due(at time.Duration) time.Time {
	offset := time.Duration(float64(at) / max(p.speed, 1))
	if p.boostAt(at).bitrate > 0 {
		p.lead = max(offset-p.spent, 0)
	}
	offset -= p.lead
	if now := time.Now(); p.start.IsZero() {
		p.start = now
	} else if late := now.Sub(p.start) - offset; late > maxArrears {
		p.start = p.start.Add(late - maxArrears)
	}
	return p.start.Add(offset)
}

// spend counts the bytes that were sent of that packet.
func (p *pacer) spend(at time.Duration, size int) {
	if b := p.boostAt(at); b.bitrate > 0 {
		p.spent += b.takes(size)
	}
}

// catchUp counts bytes of a live stream's backlog, and returns when more are due.
func (p *pacer) catchUp(size int) time.Time {
	if p.start.IsZero() {
		p.start = time.Now()
	}
	p.spend(0, size)
	return p.start.Add(p.spent)
}

// sendClock measures a file by its send times, which may wrap, jump or step back.
type sendClock struct {
	started bool
	latest  uint32
	elapsed time.Duration
}

func (c *sendClock) advance(sendTime uint32) time.Duration {
	step := time.Duration(int32(sendTime-c.latest)) * time.Millisecond
	switch {
	case !c.started, step < -maxGap:
		c.started, c.latest = true, sendTime
	case step > 0:
		c.latest, c.elapsed = sendTime, c.elapsed+min(step, maxGap)
	}
	return c.elapsed
}

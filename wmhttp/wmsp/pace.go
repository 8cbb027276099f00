package wmsp

import (
	"fmt"
	"strconv"
	"time"
)

const (
	// version8Bitrate is the most that a client of version 8 may be granted (3.2.5.6).
	version8Bitrate = 1 << 20
	// A gap between send times is shortened to maxGap. A longer one is damage or
	// an outage in a recording, and players would time out during it.
	maxGap = 5 * time.Second
	// A client that has stalled its file gets a burst of at most maxLag when it
	// reads again.
	maxLag = 2 * time.Second
)

// boost is a fast-start bitrate for the beginning of a Play. The zero value is
// no boost.
type boost struct {
	bitrate  int64
	duration time.Duration // of content
}

func (b boost) takes(size int) time.Duration {
	return time.Duration(float64(size) * 8 / float64(max(b.bitrate, 1)) * float64(time.Second))
}

// pacer computes when each packet is to be sent.
type pacer struct {
	// What the server has granted: accel to a player, burst to a proxy or edge
	// server, and speed for a whole file. speed is zero if it was not requested.
	accel, burst boost
	speed        float64
	// implicit is for a client that is too old to request a fast start.
	implicit boost

	start time.Time
	spent time.Duration // the time that the bytes so far take at the boosted bitrates
	lead  time.Duration // how far the boosts have put the stream ahead of speed
}

// grant returns a pacer with what a Play requests, within the caps (3.2.5.6).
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
		p.implicit = limit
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

// prefill limits the implicit boost to the player's buffer, which is the
// preroll.
func (p *pacer) prefill(preroll time.Duration) {
	p.implicit.duration = min(p.implicit.duration, preroll)
}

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

// fastFor returns the length of content that was granted a fast start.
func (p *pacer) fastFor() time.Duration { return max(p.accel.duration, p.burst.duration) }

// boostAt returns the fastest boost that applies at the position at.
func (p *pacer) boostAt(at time.Duration) (best boost) {
	for _, b := range [...]boost{p.accel, p.burst, p.implicit} {
		if at < b.duration && b.bitrate > best.bitrate {
			best = b
		}
	}
	return best
}

// due returns when to send the packet at the position at. A boost never makes
// that later.
func (p *pacer) due(at time.Duration) time.Time {
	offset := time.Duration(float64(at) / max(p.speed, 1))
	if p.boostAt(at).bitrate > 0 {
		p.lead = max(offset-p.spent, 0)
	}
	offset -= p.lead
	if now := time.Now(); p.start.IsZero() {
		p.start = now
	} else if late := now.Sub(p.start) - offset; late > maxLag {
		p.start = p.start.Add(late - maxLag)
	}
	return p.start.Add(offset)
}

// spend records that size bytes were sent at the position at.
func (p *pacer) spend(at time.Duration, size int) {
	if b := p.boostAt(at); b.bitrate > 0 {
		p.spent += b.takes(size)
	}
}

// catchUp records size bytes of a live stream's backlog, and returns when to
// send more.
func (p *pacer) catchUp(size int) time.Time {
	if p.start.IsZero() {
		p.start = time.Now()
	}
	p.spend(0, size)
	return p.start.Add(p.spent)
}

// sendClock computes the position in a file from its send times, which may wrap,
// jump or step back.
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

package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/internal/format/mpegts"

	"github.com/wmbridge/wmbridge/bridge"
)

// Filler is media that changes nothing for the viewer. VLC takes 10 s without media for
// the end of the stream, and ExoPlayer drops a track that has had none for 8 s. So each
// track gets filler while its source sends nothing.
const (
	fillAfter = 3500 * time.Millisecond
	// Where video keeps the session going, sound that may only be late is given longer.
	fillSoundAfter = 5 * time.Second
	// A player that takes MPEG-TS gives up after 2 s, and is tended more often.
	tsPeriod = 600 * time.Millisecond
	// maxSilence is the most silence that is sent at once, to catch up with the pictures.
	maxSilence = 2 * time.Second
)

var (
	h264Filler   = []byte{0, 0, 1, 12, 0xFF, 0x80} // filler data (H.264 7.3.2.7)
	tsNullPacket = append([]byte{0x47, 0x1F, 0xFF, 0x10}, make([]byte, mpegts.PacketSize-4)...)
)

// fillerDueIn returns how much longer s may go without a packet. It is not positive
// while s needs filler.
func (p *player) fillerDueIn(s *sender) time.Duration {
	patience := fillAfter
	if p.muxer != nil {
		patience = tsPeriod
	} else if s.track.Kind == bridge.Audio && p.pictures() != nil {
		patience = fillSoundAfter
	}
	return patience - time.Since(s.fedAt)
}

// untilFiller returns how long it is until any track can need filler, or more of it.
func (p *player) untilFiller() time.Duration {
	if p.muxer != nil {
		return tsPeriod
	}
	wait := fillAfter
	for _, s := range p.senders {
		if due := p.fillerDueIn(s); due > 0 {
			wait = min(wait, due)
		} else {
			wait = min(wait, reportPeriod)
		}
	}
	return wait
}

// pictures returns the sender of video if it has sent any, and else nil.
func (p *player) pictures() *sender {
	if s := p.sender(bridge.Video); s != nil && s.packets > 0 {
		return s
	}
	return nil
}

// appendFiller appends filler for each track that needs it.
func (p *player) appendFiller(b []byte) []byte {
	for _, s := range p.senders {
		switch {
		case p.fillerDueIn(s) > 0:
		case p.muxer != nil:
			b = appendToLastFrame(b, s, tsNullPacket)
		case s.track.Kind == bridge.Audio:
			b = p.appendSoundFiller(b, s)
		case s.packets > 0 && !p.playsOnWithout(s):
			b = appendToLastFrame(b, s, h264Filler)
		}
	}
	return b
}

// playsOnWithout reports whether the source has dropped the track of s, and sends the
// other. ExoPlayer would hold the sound back for as long as it expects a picture.
func (p *player) playsOnWithout(s *sender) bool {
	if p.format == nil || time.Since(p.sentAt) >= fillAfter {
		return false
	}
	_, present := p.format.Track(s.track.ID)
	return !present
}

// appendToLastFrame gives filler the time of the sender's last frame, and so claims no
// time that the source may yet fill.
func appendToLastFrame(b []byte, s *sender, filler []byte) []byte {
	framed, _ := packetize(s.track.Codec, s.payloadType, filler) // the encoders fail only on their settings
	return s.appendFrame(b, framed, s.last)
}

// appendSoundFiller appends one silent frame in an outage. If pictures do come, it
// starts the silence that goes with them.
func (p *player) appendSoundFiller(b []byte, s *sender) []byte {
	if p.silence.framed == nil {
		return b
	}
	if time.Since(p.sentAt) < reportPeriod {
		// After an outage the pictures can be back a little before the sound.
		if p.sentAt.Sub(p.stall.claimedAt) < reportPeriod {
			return b
		}
		p.soundless = true
		return p.appendSilenceUntil(b, p.latest)
	}
	video := p.pictures()
	rare := video != nil && p.sentAt.Sub(video.fedAt) > catchUpTime
	if video != nil && !rare && p.lastSound >= p.join.edge {
		// Like the video's filler it claims no time, so a source that has only stalled
		// loses no sound. One tick keeps the times rising, as muxers want.
		return s.appendFrame(b, p.silence.framed, s.last+1)
	}
	// Sound that sets the player's clock must go on with that, as must that of a player
	// that has joined during the outage.
	at := max(p.now(), p.filled)
	p.filled = at + p.silence.duration
	p.stall.claim(at, time.Now())
	if rare {
		p.stall.track = s.track.ID // pictures are too rare to show how the source goes on
	}
	return s.appendFrame(b, p.silence.framed, s.timestamp(at-p.origin))
}

// appendSilenceUntil continues the sound up to a time, without a gap. Most players show
// pictures by the clock of the sound, and some stop when that does.
func (p *player) appendSilenceUntil(b []byte, until time.Duration) []byte {
	if p.silence.framed == nil {
		return b
	}
	p.filled = max(p.filled, p.lastSound+p.silence.duration)
	if p.filled < until-maxSilence {
		p.filled = until
	}
	for s := p.sender(bridge.Audio); p.filled <= until; p.filled += p.silence.duration {
		b = s.appendFrame(b, p.silence.framed, s.timestamp(p.filled-p.origin))
	}
	return b
}

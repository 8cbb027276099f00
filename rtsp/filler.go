package rtsp

import (
	"time"

	"github.com/wmbridge/wmbridge/internal/format/mpegts"

	"github.com/wmbridge/wmbridge/bridge"
)

// Filler is media that changes nothing for the viewer. VLC treats 10 s without media as
// the end of the stream, and ExoPlayer drops a track that has had none for 8 s. So each
// track gets filler while its source sends nothing.
const (
	fillAfter = 3500 * time.Millisecond
	// Where video keeps the session alive, audio gets longer, since it may only be late.
	fillAudioAfter = 5 * time.Second
	// A player that takes MPEG-TS gives up after 2 s, so it gets filler more often.
	tsPeriod = 600 * time.Millisecond
	// maxSilence is the most silence that is sent at once, to catch up with the video.
	maxSilence = 2 * time.Second
)

var (
	h264Filler   = []byte{0, 0, 1, 12, 0xFF, 0x80} // filler data (H.264 7.3.2.7)
	tsNullPacket = mpegts.NullPacket()
)

// fillerDueIn returns how much longer s may go without a packet. It is not positive
// while s needs filler.
func (p *player) fillerDueIn(s *sender) time.Duration {
	limit := fillAfter
	if p.muxer != nil {
		limit = tsPeriod
	} else if s.track.Kind == bridge.Audio && p.activeVideo() != nil {
		limit = fillAudioAfter
	}
	return limit - time.Since(s.lastInput)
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

// activeVideo returns the video sender if it has sent anything, and otherwise nil.
func (p *player) activeVideo() *sender {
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
			b = p.appendAudioFiller(b, s)
		case s.packets > 0 && !p.playsOnWithout(s):
			b = appendToLastFrame(b, s, h264Filler)
		}
	}
	return b
}

// playsOnWithout reports whether the source has dropped the track of s, and still sends
// the other. ExoPlayer would hold the audio back for as long as it expects video.
func (p *player) playsOnWithout(s *sender) bool {
	if p.format == nil || time.Since(p.sentAt) >= fillAfter {
		return false
	}
	_, present := p.format.Track(s.track.ID)
	return !present
}

// appendToLastFrame gives filler the timestamp of the sender's last frame, so that it uses
// up no time for which the source may still send media.
func appendToLastFrame(b []byte, s *sender, filler []byte) []byte {
	framed, _ := packetize(s.track.Codec, s.payloadType, filler) // the encoders fail only on their settings
	return s.appendFrame(b, framed, s.last)
}

// appendAudioFiller appends one silent frame during an outage. If video is arriving, it
// starts continuous silence to go with that instead.
func (p *player) appendAudioFiller(b []byte, s *sender) []byte {
	if p.silence.framed == nil {
		return b
	}
	if time.Since(p.sentAt) < reportPeriod {
		// After an outage the video can return a little before the audio.
		if p.sentAt.Sub(p.stall.assumedAt) < reportPeriod {
			return b
		}
		p.audioMissing = true
		return p.appendSilenceUntil(b, p.latest)
	}
	video := p.activeVideo()
	sparseVideo := video != nil && p.sentAt.Sub(video.lastInput) > catchUpTime
	if video != nil && !sparseVideo && p.lastAudio >= p.join.edge {
		// Like the video's filler it uses up no time, so a source that has only stalled
		// loses no audio. One tick keeps the timestamps rising, as muxers require.
		return s.appendFrame(b, p.silence.framed, s.last+1)
	}
	// Audio that drives the player's clock must advance in real time. So must the audio of
	// a player that joined during the outage.
	at := max(p.now(), p.filled)
	p.filled = at + p.silence.duration
	p.stall.assume(at, time.Now())
	if sparseVideo {
		p.stall.track = s.track.ID // video frames are too sparse to show how the source resumes
	}
	return s.appendFrame(b, p.silence.framed, s.timestamp(at-p.origin))
}

// appendSilenceUntil continues the audio up to a time, without a gap. Most players show
// video by the audio clock, and some stop when that stops.
func (p *player) appendSilenceUntil(b []byte, until time.Duration) []byte {
	if p.silence.framed == nil {
		return b
	}
	p.filled = max(p.filled, p.lastAudio+p.silence.duration)
	if p.filled < until-maxSilence {
		p.filled = until
	}
	for s := p.sender(bridge.Audio); p.filled <= until; p.filled += p.silence.duration {
		b = s.appendFrame(b, p.silence.framed, s.timestamp(p.filled-p.origin))
	}
	return b
}

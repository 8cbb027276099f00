package wmsp

import (
	"context"
	"encoding/binary"
	"log/slog"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/framing"
)

// player is a client in the middle of a Play. It has a goroutine of its own, and
// later requests reach it through choose and stop.
type player struct {
	agent      agent
	session    *session
	sessions   *sessions
	conn       *playerConn
	log        *slog.Logger
	stats      *playStats
	features   string
	stallLimit time.Duration
	stop       context.CancelCauseFunc
	resume     chan struct{}
	done       chan struct{}
	ended      time.Time // valid once done is closed

	// The player's goroutine owns these.
	opening       []byte // the packets that the response starts with
	expectsHeader bool   // opening includes a change of entry
	pacer         pacer
	sent          uint32 // the count of $D packets

	mu        sync.Mutex
	format    *bridge.Format // of the client's latest header
	selection selection
	filter    *filter
	// asked is the client's latest explicit selection, and askedOf is the format
	// that it refers to. Each change of entry starts from it, so that a kind of
	// stream that disappears and returns is treated as before.
	asked     selection
	askedOf   *bridge.Format
	confirmed bool // the client has made a selection for this entry
	waiting   bool // streaming is paused until the client makes one
}

// begin sets the first selection, and the opening packets.
func (p *player) begin(x *exchange, e *entry, s selection, atKeyframe bool) {
	p.format, p.selection, p.asked, p.askedOf, p.filter = e.format, s, s, e.format, newFilter(s, atKeyframe)
	p.stats.setTracks(s, e.format)
	number := p.session.entry.Load()
	p.opening = e.appendHeader(nil, p.agent, number)
	if x.reset && x.repeatsHeader() {
		p.opening = framing.AppendReason(p.opening, framing.End, framing.MoreEntries, nil)
		p.opening = framing.AppendReason(p.opening, framing.Change, 0, nil)
		p.opening = e.appendHeader(p.opening, p.agent, number)
	}
}

// choose applies the selection of a request. With resumes, it also ends the wait
// for one.
func (p *player) choose(r request, resumes bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if number, ok := r.pragma.number("playlist-gen-id"); ok && number != p.session.entry.Load() {
		return // its stream numbers are those of an earlier header
	}
	switches, _ := r.switches(p.format) // reselect has checked their syntax
	p.selection = p.selection.with(switches, p.format)
	p.filter.change(p.selection, switches)
	p.stats.setTracks(p.selection, p.format)
	p.asked, p.askedOf, p.confirmed = p.selection, p.format, true
	if p.waiting && resumes {
		p.waiting = false
		select {
		case p.resume <- struct{}{}:
		default:
		}
	}
}

// lastActive returns when the player ended, or now if it has not.
func (p *player) lastActive() time.Time {
	select {
	case <-p.done:
		return p.ended
	default:
		return time.Now()
	}
}

// number fills in the per-client counters of a $D, and returns its size
// (2.2.3.1.2).
func (p *player) number(d []byte, location uint32) int {
	binary.LittleEndian.PutUint32(d[framing.HeaderSize:], location)
	d[incarnationOffset], d[flagsOffset] = uint8(p.session.entry.Load()-1), uint8(p.sent)
	p.sent++
	p.stats.packets.Add(1)
	return framing.HeaderSize + int(binary.LittleEndian.Uint16(d[2:]))
}

// write sends packets, and counts their bytes.
func (p *player) write(b []byte) error {
	p.stats.bytes.Add(int64(len(b)))
	return p.conn.write(b)
}

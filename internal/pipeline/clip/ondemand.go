// Package clip transcodes a file for one player, who may seek and pause.
//
//	file ▶ feeder ▶ transcode.Pass ▶ outbox ▶ Clip.Read
//
// The clip has the clock. The feeder stays a few seconds ahead of it, so a paused
// clip's engines wait for input, and a seek replaces them.
package clip

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	// slotWait lets a player have the place that it has just given up.
	slotWait = 500 * time.Millisecond
	// A stream that has no frame in the first surveySize bytes is taken to have none.
	surveySize = 16 << 20
)

// ErrBusy refuses a player beyond the limit.
var ErrBusy = errors.New("too many files are being transcoded")

// Limit caps the clips that are transcoded at once.
type Limit struct{ slots chan struct{} }

// NewLimit returns a limit of n.
func NewLimit(n int) *Limit { return &Limit{slots: make(chan struct{}, n)} }

func (l *Limit) acquire(ctx context.Context) error {
	timeout := time.NewTimer(slotWait)
	defer timeout.Stop()
	select {
	case l.slots <- struct{}{}:
		return nil
	case <-timeout.C:
		return fmt.Errorf("%w: the limit is %d (limits.file_transcodes); try later, or add ?format=asf", ErrBusy, cap(l.slots))
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (l *Limit) release() { <-l.slots }

// Open starts to transcode a file, and waits until the result can be described. The
// clip closes the file, and so does a failure.
func Open(ctx context.Context, stored bridge.File, limit *Limit, opts transcode.Options) (_ *Clip, err error) {
	c := &Clip{stored: stored, limit: limit, opts: opts}
	defer func() {
		if err != nil {
			c.Close()
		}
	}()
	if opts.Settings.When == config.WhenNever {
		return nil, transcode.ErrOff
	}
	if c.file, err = asf.NewFile(stored, stored.Size()); err != nil {
		return nil, err
	}
	if c.source, err = survey(c.file); err != nil {
		return nil, err
	}
	if err := c.begin(ctx, 0, describeTimeout); err != nil {
		return nil, err
	}
	if c.format = c.run.out.described(); len(c.format.Tracks) == 0 {
		return nil, errors.New("nothing to play: the file has no frame that can be decoded")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unclaimed = time.AfterFunc(unclaimedAfter, c.expire)
	return c, nil
}

// survey describes the sound and pictures that a file has. Its header may declare more.
func survey(file *asf.File) (*bridge.Format, error) {
	format, err := asftrack.Format(file.Header())
	if err != nil {
		return nil, err
	}
	format.Tracks = slices.DeleteFunc(format.Tracks, func(t bridge.Track) bool { return t.Kind != bridge.Video && t.Kind != bridge.Audio })
	missing, size := slices.Clone(format.Tracks), file.Header().File.PacketSize
	var (
		buf    []byte
		packet asf.Packet
	)
	for n := range min(file.Packets(), int64(surveySize/size+1)) {
		if buf, err = file.ReadPacket(buf, n); err != nil {
			return nil, err
		}
		_ = packet.Unmarshal(buf, size) // a damaged one has the payloads that are whole
		for _, p := range packet.Payloads {
			missing = slices.DeleteFunc(missing, func(t bridge.Track) bool { return t.ID == int(p.Stream) })
		}
		if len(missing) == 0 {
			break
		}
	}
	format.Tracks = slices.DeleteFunc(format.Tracks, func(t bridge.Track) bool {
		return slices.ContainsFunc(missing, func(m bridge.Track) bool { return m.ID == t.ID })
	})
	return format, asftrack.CheckPictures(format)
}

// Package clip transcodes a file for one player, who may seek and pause.
//
//	file ▶ feeder ▶ transcode.FileTranscoder ▶ outputQueue ▶ Clip.Read
//
// The clip keeps the playback clock. The feeder stays a few seconds ahead of that, so a
// paused clip's engines just wait for input. A seek replaces them.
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
	// slotWait is long enough for a player to get the slot that it has just released.
	slotWait = 500 * time.Millisecond
	// A stream that has no frame in the first probeSize bytes is taken to have none.
	probeSize = 16 << 20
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

// Open starts to transcode a file, and waits until the result can be described. The file is
// closed with the clip, or at once if Open fails.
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
	if c.source, err = probeTracks(c.file); err != nil {
		return nil, err
	}
	if err := c.begin(ctx, 0, describeTimeout); err != nil {
		return nil, err
	}
	c.format = c.run.out.currentFormat()
	if len(c.format.Tracks) == 0 {
		return nil, errors.New("nothing to play: the file has no frame that can be decoded")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unplayedTimer = time.AfterFunc(unplayedTimeout, c.expire)
	return c, nil
}

// probeTracks describes the audio and video tracks that have frames in a file. Its header
// may declare more.
func probeTracks(file *asf.File) (*bridge.Format, error) {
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
	for n := range min(file.Packets(), int64(probeSize/size+1)) {
		if buf, err = file.ReadPacket(buf, n); err != nil {
			return nil, err
		}
		_ = packet.Unmarshal(buf, size) // a damaged packet still yields its intact payloads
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

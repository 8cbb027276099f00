// Package probe reports what is in an ASF file or stream.
package probe

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/wmhttp/asf"
	"github.com/wmbridge/wmbridge/wmhttp/wmsp"
)

const (
	// sampleTime is how long a stream is sampled.
	sampleTime  = 2 * time.Second
	maxProblems = 10
	maxScripts  = 1000
)

// Report describes a file or a sample of a stream. Times are in seconds, and do
// not include the preroll.
type Report struct {
	Broadcast  bool        `json:"broadcast"`
	Duration   float64     `json:"duration,omitempty"`
	Preroll    float64     `json:"preroll"`
	PacketSize int         `json:"packet_size"`
	DRM        bool        `json:"drm"`
	Streams    []*Stream   `json:"streams"`
	Exclusions []Exclusion `json:"exclusions,omitempty"`
	Metadata   []Attribute `json:"metadata,omitempty"`
	Scripts    []Script    `json:"script_commands,omitempty"`
	// Problems lists damage that was found while reading the frames.
	Problems []string `json:"problems,omitempty"`

	header *asf.Header
	frames int
}

// Stream describes one stream, and the frames that were found in it.
type Stream struct {
	admin.Track
	PixelAspect string  `json:"pixel_aspect,omitempty"`
	Frames      int     `json:"frames"`
	Keyframes   int     `json:"keyframes"`
	Bytes       int64   `json:"bytes"`
	Start       float64 `json:"start"`
	End         float64 `json:"end"`
}

// Exclusion is a set of streams of which a player takes one.
type Exclusion struct {
	By      string   `json:"by"`
	Streams []uint16 `json:"streams"`
}

// Attribute is one item of metadata.
type Attribute struct {
	Name   string `json:"name"`
	Value  string `json:"value"`
	Stream uint16 `json:"stream,omitempty"`
}

// Script is a script command.
type Script struct {
	Time float64 `json:"time"`
	Type string  `json:"type"`
	Text string  `json:"text"`
}

// ErrNoFrames is returned, with a report, for a file that has only a header.
var ErrNoFrames = errors.New("there is a header, and no frames")

// File reads a whole file and reports on it.
func File(ctx context.Context, in io.Reader) (*Report, error) {
	reader, err := asf.NewReader(framing.Unframe(in))
	if err != nil {
		return nil, err
	}
	r, demuxer := newReport(reader.Header()), asf.NewDemuxer(reader.Header())
	for err == nil && ctx.Err() == nil {
		var packet []byte
		packet, err = reader.ReadPacket()
		if err != nil && !errors.Is(err, io.EOF) {
			r.problem(err)
		}
		if len(packet) > 0 {
			if damage := r.add(demuxer, packet); damage != nil && err == nil {
				r.problem(damage)
			}
		}
	}
	if r.frames == 0 {
		return r, ErrNoFrames
	}
	return r, ctx.Err()
}

// URL plays a stream for sampleTime and reports on it.
func URL(ctx context.Context, url string) (*Report, error) {
	if scheme, _, _ := strings.Cut(url, "://"); !slices.Contains([]string{"mmsh", "mms", "http", "https"}, strings.ToLower(scheme)) {
		return nil, errors.New("a stream's URL must have the form mmsh://HOST:PORT/POINT, or mms://, http:// or https://")
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client, err := wmsp.Dial(ctx, url, wmsp.ClientOptions{})
	if document, ok := errors.AsType[*wmsp.DocumentError](err); ok {
		return nil, fmt.Errorf("the URL gives a document of type %.60q, and no stream: for a playlist, probe a URL that it lists", document.ContentType)
	} else if err != nil {
		return nil, err
	}
	defer client.Close()
	defer time.AfterFunc(sampleTime, cancel).Stop()
	first, err := client.Read()
	if err != nil {
		return nil, fmt.Errorf("the server sent no header: %w", err)
	}
	header, err := asf.ParseHeader(first.Header)
	if err != nil {
		return nil, err
	}
	r, demuxer := newReport(header), asf.NewDemuxer(header)
	for {
		m, err := client.Read()
		if ctx.Err() != nil || errors.Is(err, io.EOF) || m.Header != nil {
			return r, nil
		} else if err != nil {
			return r, err
		}
		if err := r.add(demuxer, m.Packet); err != nil {
			r.problem(err)
		}
	}
}

func newReport(h *asf.Header) *Report {
	r := &Report{Broadcast: h.File.Broadcast, Preroll: h.File.Preroll.Seconds(), PacketSize: h.File.PacketSize, DRM: h.Protected(), header: h}
	if !h.File.Broadcast {
		r.Duration = max(h.File.PlayDuration-h.File.Preroll, 0).Seconds()
	}
	for i := range h.Streams {
		s := &Stream{Track: admin.NewTrack(asftrack.Track(h, &h.Streams[i]))}
		if x, y, ok := h.PixelAspect(&h.Streams[i]); ok && s.Width > 0 {
			s.PixelAspect = fmt.Sprintf("%d:%d", x, y)
		}
		r.Streams = append(r.Streams, s)
	}
	for _, x := range h.Exclusions {
		by := map[asf.GUID]string{asf.ExcludeByBitrate: "bitrate", asf.ExcludeByLanguage: "language"}[x.Type]
		if by == "" {
			by = "other"
		}
		r.Exclusions = append(r.Exclusions, Exclusion{By: by, Streams: x.Streams})
	}
	c := h.Content
	for _, a := range []Attribute{
		{Name: "Title", Value: c.Title}, {Name: "Author", Value: c.Author}, {Name: "Copyright", Value: c.Copyright},
		{Name: "Description", Value: c.Description}, {Name: "Rating", Value: c.Rating},
	} {
		if a.Value != "" {
			r.Metadata = append(r.Metadata, a)
		}
	}
	for _, a := range h.Attributes {
		r.Metadata = append(r.Metadata, Attribute{Name: a.Name, Value: a.String(), Stream: a.Stream})
	}
	for _, command := range h.Scripts {
		command.Time = max(command.Time-h.File.Preroll, 0)
		r.script(command)
	}
	return r
}

func (r *Report) add(demuxer *asf.Demuxer, packet []byte) error {
	frames, err := demuxer.Demux(nil, packet)
	defer demuxer.Recycle(frames...)
	for _, f := range frames {
		r.frames++
		for _, s := range r.Streams {
			if s.ID == int(f.Stream) {
				s.count(f)
			}
		}
		if r.header.Stream(f.Stream).Type == asf.CommandMedia {
			if command, err := asf.ParseScriptCommand(f); err == nil {
				r.script(command)
			}
		}
	}
	return err
}

func (s *Stream) count(f asf.Frame) {
	if s.Frames == 0 {
		s.Start = f.Time.Seconds()
	}
	s.Frames++
	s.Bytes += int64(len(f.Data))
	s.End = f.Time.Seconds()
	if f.Key || s.Width == 0 {
		s.Keyframes++
	}
}

func (r *Report) script(c asf.ScriptCommand) {
	if len(r.Scripts) < maxScripts {
		r.Scripts = append(r.Scripts, Script{Time: c.Time.Seconds(), Type: c.Type, Text: c.Text})
	}
}

func (r *Report) problem(err error) {
	if len(r.Problems) < maxProblems {
		r.Problems = append(r.Problems, err.Error())
	}
}

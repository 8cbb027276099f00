package probe

import (
	"fmt"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const maxShownText = 200

// String returns the report for a terminal, with no control characters from the file.
func (r *Report) String() string {
	var b strings.Builder
	shown := func(s string) string { return inbound.Printable(s, maxShownText) }
	if r.Broadcast {
		b.WriteString("ASF broadcast")
	} else {
		fmt.Fprintf(&b, "ASF file of %.3f s", r.Duration)
	}
	fmt.Fprintf(&b, ", preroll %g s, packets of %d bytes\n", r.Preroll, r.PacketSize)
	if r.DRM {
		b.WriteString("Protected by DRM: it can be relayed, and not transcoded\n")
	}
	for _, s := range r.Streams {
		fmt.Fprintf(&b, "Stream %d: %s\n", s.ID, shown(s.describe()))
	}
	for _, x := range r.Exclusions {
		fmt.Fprintf(&b, "One of streams %v, by %s\n", x.Streams, x.By)
	}
	if len(r.Metadata) > 0 {
		b.WriteString("Metadata:\n")
	}
	for _, a := range r.Metadata {
		if a.Stream != 0 {
			a.Name += fmt.Sprintf(" (stream %d)", a.Stream)
		}
		fmt.Fprintf(&b, "  %s: %s\n", shown(a.Name), shown(a.Value))
	}
	if len(r.Scripts) > 0 {
		b.WriteString("Script commands:\n")
	}
	for _, c := range r.Scripts {
		fmt.Fprintf(&b, "  %.3f s %s: %s\n", c.Time, shown(c.Type), shown(c.Text))
	}
	for _, problem := range r.Problems {
		fmt.Fprintf(&b, "Problem: %s\n", problem)
	}
	return b.String()
}

func (s *Stream) describe() string {
	parts := []string{string(s.Kind), s.Codec}
	switch s.Kind {
	case bridge.Video:
		parts = append(parts, fmt.Sprintf("%dx%d", s.Width, s.Height))
	case bridge.Audio:
		parts = append(parts, fmt.Sprintf("%d Hz, %d ch", s.SampleRate, s.Channels))
	default:
	}
	if s.PixelAspect != "" && s.PixelAspect != "1:1" {
		parts = append(parts, "pixels "+s.PixelAspect)
	}
	if s.Bitrate > 0 {
		parts = append(parts, fmt.Sprintf("%d kb/s", (s.Bitrate+500)/1000))
	}
	if s.Language != "" {
		parts = append(parts, s.Language)
	}
	frames := fmt.Sprintf("%d frames", s.Frames)
	if s.Kind == bridge.Video {
		frames += fmt.Sprintf(" (%d key)", s.Keyframes)
	}
	if s.Frames > 0 {
		frames += fmt.Sprintf(" from %.3f to %.3f s", s.Start, s.End)
	}
	return strings.Join(append(parts, frames), ", ")
}

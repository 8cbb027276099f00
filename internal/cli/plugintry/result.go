package plugintry

import (
	"fmt"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/plugins"
)

// Result is what a plugin did.
type Result struct {
	plugins.Status
	CueTexts   []module.Cue   // the latest cues
	EventTexts []module.Event // the latest events
	// Warnings are about what is probably a mistake.
	Warnings []string

	still plugins.Frame // the picture that was written as a PNG, if any
}

// String returns the result for a terminal, without the warnings.
func (r *Result) String() string {
	var b strings.Builder
	timed := func(label string, at time.Duration, text string) {
		fmt.Fprintf(&b, "%-16s %.3f s  %s\n", label, at.Seconds(), text)
	}
	fmt.Fprintf(&b, "stage            %v\n", r.Stage)
	fmt.Fprintf(&b, "packets in       %d\npackets out      %d\npackets changed  %d\npackets dropped  %d\npackets emitted  %d\n",
		r.In, r.Out-r.Cues, r.Changed, r.Dropped, r.Emitted)
	fmt.Fprintf(&b, "cues emitted     %d\ntime per packet  %.2f µs\nmemory           %.2f MiB\n", r.Cues, r.PerPacket.Seconds()*1e6, float64(r.Memory)/(1<<20))
	for _, m := range r.Metrics {
		fmt.Fprintf(&b, "metric           %s %g\n", m.Name, m.Value)
	}
	for _, c := range r.CueTexts {
		timed("cue", c.Time, c.Text)
	}
	for _, e := range r.EventTexts {
		timed("event", e.Time, strings.TrimSuffix(e.Name+": "+e.Text, ": "))
	}
	if r.DroppedEvents > 0 {
		fmt.Fprintf(&b, "events dropped   %d, beyond the rate limit\n", r.DroppedEvents)
	}
	if f := r.still; f.Data != nil {
		timed("picture written", f.Time, fmt.Sprintf("%dx%d", f.Width, f.Height))
	}
	return b.String()
}

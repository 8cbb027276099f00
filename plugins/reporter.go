package plugins

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Status is a snapshot of one plugin on one point. Its counters continue across
// restarts and replacements.
type Status struct {
	Path    string
	Stage   Stage // zero if the file does not load
	OnError OnError
	Running bool
	// Err is the latest failure, or why a replacement has not taken over.
	Err      error
	Failures uint64

	// In counts the packets given to the plugin, and Changed and Dropped count
	// its verdicts on them. Emitted and Cues count the packets and cues that it
	// added. Out counts all of its output, including those.
	In, Out, Changed, Dropped, Emitted, Cues uint64
	// PerPacket is the mean time of a call, from a sample of them.
	PerPacket time.Duration
	Memory    int // bytes
	Metrics   []Metric
	// Events counts the events that were passed on, and DroppedEvents those beyond
	// the rate limit.
	Events, DroppedEvents uint64
	// UnreadSettings and UnreadFiles are the names, sorted, that the plugin was
	// given and has not asked for.
	UnreadSettings, UnreadFiles []string
}

// Metric is a counter or gauge that a plugin reports.
type Metric struct {
	Name  string
	Gauge bool // else it is a counter
	Value float64
}

// reporter collects the logs, events, counters and metrics of one plugin on one point.
type reporter struct {
	log     *slog.Logger
	name    string       // of the plugin's file
	handler EventHandler // may be nil
	offline bool

	in, out, changed, dropped, emitted, cues atomic.Uint64
	timed, took, memory                      atomic.Int64

	mu                      sync.Mutex
	running                 bool
	err                     error
	failures                uint64
	metrics                 map[string]*Metric
	logLimit, eventLimit    rateLimit
	events, droppedEvents   uint64
	droppedLately           uint64 // events, since the last that was not dropped
	readSettings, readFiles map[string]bool
	warned                  []string
}

func newReporter(log *slog.Logger) *reporter {
	return &reporter{
		log: log, metrics: make(map[string]*Metric), readSettings: make(map[string]bool), readFiles: make(map[string]bool),
		logLimit: rateLimit{burst: logBurst, perSecond: logLinesPerSec}, eventLimit: rateLimit{burst: eventBurst, perSecond: eventsPerSec},
	}
}

func (r *reporter) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

func (r *reporter) noteTime(call time.Duration) {
	r.took.Add(int64(call))
	r.timed.Add(1)
}

// warnOnce logs a warning, unless it has been logged before.
func (r *reporter) warnOnce(message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.warned, message) {
		r.warned = append(r.warned, message)
		r.log.Warn(message)
	}
}

// say logs a line from the guest, subject to a rate limit.
func (r *reporter) say(level slog.Level, text []byte) {
	ctx := context.Background()
	if !r.log.Enabled(ctx, level) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	allowed, warn := r.logLimit.take(time.Since(started))
	if warn {
		r.log.Warn("a plugin logs more than the limit, and lines are left out", "lines_per_second", logLinesPerSec)
	}
	if allowed {
		r.log.Log(ctx, level, "plugin says", "text", printable(text))
	}
}

var metricName = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)

func (r *reporter) measure(metrics map[string]*Metric, name []byte, op uint32, value float64) error {
	const opAdd, opSet = 0, 1
	if len(name) > maxMetricName {
		return fmt.Errorf("a metric's name has %d bytes, and the limit is %d", len(name), maxMetricName)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	m := metrics[string(name)]
	switch {
	case op != opAdd && op != opSet || m != nil && m.Gauge != (op == opSet):
		return fmt.Errorf("the metric %q must be either a counter (op 0) or a gauge (op 1)", name)
	case math.IsNaN(value) || math.IsInf(value, 0) || op == opAdd && value < 0:
		return fmt.Errorf("the metric %q can't take the value %g", name, value)
	case m != nil:
	case !metricName.Match(name):
		return fmt.Errorf("the metric %q must have a name like %v", name, metricName)
	case len(metrics) == maxMetrics:
		return fmt.Errorf("the metric %q is beyond the limit of %d", name, maxMetrics)
	default:
		m = &Metric{Name: string(name), Gauge: op == opSet}
		metrics[m.Name] = m
	}
	if op == opAdd {
		value = min(m.Value+value, math.MaxFloat64)
	}
	m.Value = value
	return nil
}

func (r *reporter) status(p *Plugin) Status {
	latest := p.latest.Load()
	s := Status{
		Path: p.spec.Path, Stage: latest.stage, OnError: p.spec.OnError,
		In: r.in.Load(), Out: r.out.Load(), Changed: r.changed.Load(), Dropped: r.dropped.Load(), Emitted: r.emitted.Load(), Cues: r.cues.Load(),
		PerPacket: time.Duration(r.took.Load() / max(r.timed.Load(), 1)), Memory: int(r.memory.Load()),
	}
	r.update(func() {
		s.Running, s.Err, s.Failures = r.running, r.err, r.failures
		s.Events, s.DroppedEvents = r.events, r.droppedEvents
		s.UnreadSettings, s.UnreadFiles = unread(p.spec.Settings, r.readSettings), unread(p.spec.Files, r.readFiles)
		for _, name := range slices.Sorted(maps.Keys(r.metrics)) {
			s.Metrics = append(s.Metrics, *r.metrics[name])
		}
	})
	if rejected := p.rejected.Load(); rejected != nil {
		s.Err = fmt.Errorf("the replaced file does not load: %w", *rejected)
	} else if latest.code == nil {
		s.Err = latest.err
	}
	return s
}

func unread(given map[string]string, read map[string]bool) (names []string) {
	for name := range given {
		if !read[name] {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

package admin

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/wmbridge/wmbridge/internal/forward"
	"github.com/wmbridge/wmbridge/internal/text/mrcppool"
)

const maxScrapes = 4 // at once

func newMetrics(s Server) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{s}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, ErrorHandling: promhttp.ContinueOnError})
}

func (a *api) serveMetrics(w http.ResponseWriter, r *http.Request) error {
	a.metrics.ServeHTTP(w, r)
	return nil
}

// collector reads the metrics off the API's state at each scrape, so a point that
// has gone leaves no series. No label comes from a player.
type collector struct{ Server }

// Describe sends nothing, which lets the series come and go.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	info, s := c.Info(), series{out: out}
	s.with("version", info.Version).gauge("build_info", "Always 1, with the version.", 1)
	s.gauge("connections", "Open connections of encoders and players.", float64(info.Connections))
	s.gauge("connections_limit", "The setting limits.connections, or less if the limit on open files demands it.", float64(info.MaxConnections))
	s.gauge("reload_failed", "1 if the latest reload was refused.", oneIf(info.Reload != nil && info.Reload.Error != ""))
	s.counter("log_lines_dropped", "Lines that were dropped while the log was not being read.", info.DroppedLogLines)
	for _, p := range c.Points() {
		s.with("point", p.Name).point(p, info.Protocols)
	}
}

// series sends metrics that share their labels.
type series struct {
	out           chan<- prometheus.Metric
	names, values []string
}

func (s series) with(name, value string) series {
	n := len(s.names)
	return series{s.out, append(s.names[:n:n], name), append(s.values[:n:n], value)}
}

func (s series) send(kind prometheus.ValueType, name, help string, value float64) {
	desc := prometheus.NewDesc("wmbridge_"+name, help, s.names, nil)
	if m, err := prometheus.NewConstMetric(desc, kind, value, s.values...); err == nil { // It fails if a label is not valid UTF-8.
		s.out <- m
	}
}

func (s series) gauge(name, help string, value float64) {
	s.send(prometheus.GaugeValue, name, help, value)
}

func (s series) counter(name, help string, value uint64) {
	s.send(prometheus.CounterValue, name+"_total", help, float64(value))
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (s series) point(p Point, protocols []Protocol) {
	for _, state := range []State{Idle, Live, Fallback, Waiting, Stopped, Folder} {
		s.with("state", string(state)).gauge("point_state", "1 for the state that the point is in.", oneIf(p.State == state))
	}
	s.counter("source_bytes", "Media that the point's sources have sent.", p.Bytes)
	for _, protocol := range protocols {
		s.with("protocol", protocol.Name).gauge("players", "Players of the point.", float64(p.PlayerCounts[protocol.Name]))
	}
	s.gauge("slow_players", "Players that are behind, or have lately had to skip.", float64(p.SlowPlayers))
	if p.LastError != nil {
		s.gauge("last_error_timestamp_seconds", "When an encoder or a source last failed.", float64(p.LastError.At.Unix()))
	}

	t := p.Transcode
	s.gauge("transcode_running", "1 while the point is transcoded.", oneIf(t.Running))
	s.gauge("transcode_speed", "The transcoder's speed, where 1 keeps up.", t.Speed)
	s.gauge("transcode_lag_seconds", "How far the transcoder's output is behind its input.", t.Lag)
	s.gauge("transcode_problems", "Stages of the transcode that do not work now.", float64(len(t.Problems)))
	s.counter("transcode_restarts", "Engines that have failed.", uint64(t.Restarts))
	s.counter("transcode_overruns", "Times that an engine could not keep up.", uint64(t.Overruns))

	for i, plugin := range p.Plugins {
		s.with("index", strconv.Itoa(i)).with("plugin", plugin.Path).plugin(plugin)
	}
	if p.Captions != nil {
		s.with("for", "captions").speech(p.Captions.SpeechServer)
		s.counter("utterances", "Utterances that were heard.", p.Captions.Utterances)
		s.counter("utterances_missed", "Utterances that got no caption.", p.Captions.Missed)
	}
	if p.Announcements != nil {
		s.with("for", "announcements").speech(*p.Announcements)
	}
	if r := p.Recording; r != nil {
		s.gauge("recording_failed", "1 while the recorder can't write.", oneIf(r.Error != ""))
		s.counter("recording_bytes", "What the recorder has written.", r.Bytes)
	}
	for i, f := range p.Forward {
		to := s.with("index", strconv.Itoa(i)).with("url", f.URL)
		to.gauge("forward_sending", "1 while the stream gets to that server.", oneIf(f.State == forward.Sending))
		to.counter("forward_failures", "Attempts to send to that server that have failed.", f.Failures)
	}
}

func (s series) plugin(p Plugin) {
	s.gauge("plugin_running", "1 while the plugin works.", oneIf(p.Running))
	s.gauge("plugin_seconds_per_packet", "The mean time of a call.", p.PerPacket)
	s.gauge("plugin_memory_bytes", "The plugin's memory.", float64(p.Memory))
	s.counter("plugin_failures", "Calls that have failed.", p.Failures)
	s.counter("plugin_packets", "Packets that have entered the plugin.", p.In)
	s.counter("plugin_packets_dropped", "Packets that the plugin has dropped.", p.Dropped)
	s.counter("plugin_events", "Events that the plugin has raised, within the rate limit.", p.Events)
	s.counter("plugin_events_dropped", "Events beyond the rate limit.", p.DroppedEvents)
	for name, value := range p.Metrics {
		s.with("name", name).send(prometheus.UntypedValue, "plugin_value", "A number that the plugin keeps.", value)
	}
}

func (s series) speech(server SpeechServer) {
	s.gauge("speech_down", "1 while the speech server can't be used.", oneIf(server.State == mrcppool.Down))
	s.counter("speech_failures", "Sessions with the speech server that have failed.", server.Failures)
}

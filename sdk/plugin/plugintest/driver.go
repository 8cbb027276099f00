// Package plugintest runs the registered filter natively, as the server would,
// and fails the test where the server would fail the plugin.
//
//	d := plugintest.Start(t, plugintest.Settings{"delay": "80ms"})
//	out := d.Send(plugin.Packet{Kind: plugin.Audio, Data: []byte{1}})
//
// It does not apply the limits on time, memory and the rate of logging.
package plugintest

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

// Settings is a plugin's config. A list has a line for each item.
type Settings map[string]string

// Files is the content of a plugin's files, by name.
type Files map[string][]byte

// Event is an event that the filter has raised.
type Event struct{ Name, Text string }

// Line is a line of the log.
type Line struct {
	Level   plugin.Level
	Message string
}

// Driver stands in for the server.
type Driver struct {
	// Now is the time that Host.Now returns. It changes only when the test sets
	// it.
	Now time.Time
	// Logs, Metrics and Events hold what the filter has reported so far.
	Logs    []Line
	Metrics map[string]float64
	Events  []Event

	t        testing.TB
	stage    plugin.Stage
	kinds    plugin.Kind
	filter   plugin.Filter
	settings Settings
	files    Files
	counters map[string]bool // whether each metric is a counter
	tracks   []plugin.Track
	call     *output               // of the call in progress; nil where the filter may not emit
	latest   time.Duration         // the time of the latest input packet
	floors   map[int]time.Duration // the highest output time of each track
	out      []plugin.Packet
}

// output counts what one call has output.
type output struct {
	packets, bytes int
	ignored        bool // the call is about a cue that is only for looking at
}

// Start starts the filter that was given to [plugin.Register].
func Start(t testing.TB, settings Settings) *Driver {
	t.Helper()
	return StartWithFiles(t, settings, nil)
}

// StartWithFiles is [Start] for a filter that reads files.
func StartWithFiles(t testing.TB, settings Settings, files Files) *Driver {
	t.Helper()
	d, err := start(t, settings, files)
	if err != nil {
		t.Fatalf("the filter did not start: %v", err)
	}
	return d
}

// StartError returns the error with which the filter rejects settings. It fails
// the test if the filter accepts them.
func StartError(t testing.TB, settings Settings) error {
	t.Helper()
	return StartErrorWithFiles(t, settings, nil)
}

// StartErrorWithFiles is [StartError] for a filter that reads files.
func StartErrorWithFiles(t testing.TB, settings Settings, files Files) error {
	t.Helper()
	_, err := start(t, settings, files)
	if err == nil {
		t.Fatalf("the filter took the settings %q", settings)
	}
	return err
}

func start(t testing.TB, settings Settings, files Files) (*Driver, error) {
	t.Helper()
	stage, kinds, newFilter := plugin.Registered()
	if newFilter == nil || usualTracks[stage] == nil {
		t.Fatal("no filter is registered for a stage: call plugin.Register from an init function")
	}
	d := &Driver{
		Now:     time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC),
		Metrics: map[string]float64{},
		t:       t, stage: stage, kinds: kinds, settings: settings, files: files,
		counters: map[string]bool{}, floors: map[int]time.Duration{},
	}
	var err error
	d.filter, err = newFilter(host{d})
	return d, err
}

// SetTracks announces tracks and metadata, and returns the metadata as the
// filter has changed it. If there were tracks before, it flushes the filter
// first, and the next Send or Flush returns what that emitted.
//
// Nil tracks means the stage's default tracks, which Send also announces if the
// test has announced none. They are WMV video (ID 1), WMA audio (2), script
// commands (3) and data (4) at Source; 48 kHz stereo (2) at PCM; H.264 (1) and
// AAC (2) at Output; and 640x480 video (1) at Picture.
func (d *Driver) SetTracks(tracks []plugin.Track, metadata ...plugin.Entry) []plugin.Entry {
	d.t.Helper()
	if d.tracks != nil {
		d.flush()
	}
	if tracks == nil {
		tracks = usualTracks[d.stage]
	}
	d.tracks = slices.Clone(tracks)
	if watcher, ok := d.filter.(plugin.TrackWatcher); ok {
		watcher.Tracks(slices.Clone(tracks))
	}
	editor, ok := d.filter.(plugin.MetadataEditor)
	if !ok {
		return metadata
	}
	edited := editor.Metadata(slices.Clone(metadata))
	d.require(checkMetadata(metadata, edited))
	return edited
}

// Send passes packets through the filter, and returns the output, including
// cues. A packet needs only a Track, or a Kind, which selects the first track of
// that kind. Send sets Key on every packet that is not video.
//
// At the Picture stage, make packets with [Picture]. Send announces the tracks
// whenever their size changes.
func (d *Driver) Send(packets ...plugin.Packet) []plugin.Packet {
	d.t.Helper()
	if d.tracks == nil && d.stage != plugin.Picture {
		d.SetTracks(nil)
	}
	for _, p := range packets {
		if d.isPicture(p) {
			d.followSize(p)
		}
		d.send(d.complete(p))
	}
	return d.take()
}

// Cue shows a cue of the point to a filter of the Picture or PCM stage, if it
// wants cues. Its verdict is ignored, and so is what it emits meanwhile.
func (d *Driver) Cue(at, duration time.Duration, text string) {
	d.t.Helper()
	if d.tracks == nil {
		d.SetTracks(nil)
	}
	if !d.watchesCues() {
		return
	}
	p := plugin.Packet{Kind: plugin.Text, Time: at, Duration: duration, Key: true, Data: []byte(text)}
	lent := p.Data
	d.call = &output{ignored: true}
	d.filter.Packet(&p)
	d.call = nil
	overwrite(&p, lent)
}

func (d *Driver) watchesCues() bool {
	return d.kinds&plugin.Text != 0 && (d.stage == plugin.Picture || d.stage == plugin.PCM && d.kinds != plugin.AllKinds)
}

// Flush ends the stream, and returns what the filter emits.
func (d *Driver) Flush() []plugin.Packet {
	d.t.Helper()
	d.flush()
	return d.take()
}

func (d *Driver) complete(p plugin.Packet) plugin.Packet {
	d.t.Helper()
	for _, track := range d.tracks {
		if p.Track == track.ID || p.Track == 0 && p.Kind == track.Kind {
			p.Track, p.Kind = track.ID, track.Kind
			p.Key = p.Key || p.Kind != plugin.Video
			return p.Clone()
		}
	}
	d.t.Fatalf("the test sent a packet of track %d and kind %d, which the stage lacks", p.Track, p.Kind)
	return p
}

func (d *Driver) send(in plugin.Packet) {
	d.t.Helper()
	d.latest = in.Time
	if in.Kind&d.kinds == 0 {
		d.record(in)
		return
	}
	p := in.Clone()
	p.Data = slices.Clip(p.Data)
	lent := p.Data
	d.call = &output{}
	switch verdict := d.filter.Packet(&p); verdict {
	case plugin.Pass:
		d.record(in)
	case plugin.Drop:
	case plugin.Changed:
		if d.isPicture(in) {
			d.require(checkPicture(in, p, lent))
			copy(lent, in.Data[:descriptorSize]) // the server reads back only the planes
		}
		d.accept(p)
	default:
		d.require(fmt.Errorf("%d is no verdict", verdict))
	}
	d.call = nil
	overwrite(&p, lent)
}

// overwrite exposes a filter that has kept a packet or the data that it came
// with, since the server reuses both.
func overwrite(p *plugin.Packet, lent []byte) {
	*p = plugin.Packet{}
	for i := range lent {
		lent[i] = 0xDD
	}
}

// accept checks and records a packet that the filter has changed or emitted. A
// track's times may not decrease, except that cues may overlap and H.264 may be
// reordered.
func (d *Driver) accept(p plugin.Packet) {
	d.t.Helper()
	d.require(d.call.add(p))
	d.require(d.checkPacket(p))
	p.Time = max(p.Time, 0)
	if p.Track != 0 && (d.stage != plugin.Output || p.Kind != plugin.Video) {
		p.Time = max(p.Time, d.floors[p.Track])
	}
	d.record(p.Clone())
}

func (d *Driver) record(p plugin.Packet) {
	d.floors[p.Track] = max(d.floors[p.Track], p.Time)
	d.out = append(d.out, p)
}

func (d *Driver) flush() {
	d.t.Helper()
	if flusher, ok := d.filter.(plugin.Flusher); ok {
		d.call = &output{}
		flusher.Flush()
		d.call = nil
	}
}

func (d *Driver) take() []plugin.Packet {
	out := d.out
	d.out = nil
	return out
}

func (d *Driver) require(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatalf("the server would fail the plugin: %v", err)
	}
}

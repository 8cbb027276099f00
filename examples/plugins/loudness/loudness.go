// Loudness is a pcm plugin that brings quiet and loud speakers to one level, and
// raises an alarm when the audio goes silent. Levels are unweighted RMS in dBFS,
// not LUFS. Peaks stay below -1 dBFS, and it adds no delay.
//
// Settings:
//
//	target       the level to aim for, from -60 to -3 (default -20)
//	max_gain     the most to amplify by, in dB, from 0 to 40 (default 15)
//	silence      the level below which audio counts as silence (default -50)
//	alarm_after  how long silence lasts before the alarm (default 10s)
//
// Metrics:
//
//	silent      1 during the alarm, which is also logged, and else 0
//	level_dbfs  the input's level, over the last seconds that were not silent
//	gain_db     the gain that is applied
//
// The events "silent" and "silent_ended" mark the alarm's start and end.
//
// With several audio tracks, the alarm covers all of them, and the other metrics
// describe the first.
package main

import (
	"errors"
	"strconv"
	"time"

	"github.com/wmbridge/wmbridge/sdk/plugin"
)

func init() { plugin.Register(plugin.PCM, plugin.Audio, New) }

func main() {}

type loudness struct {
	host       plugin.Host
	goal       goal
	alarmAfter time.Duration
	tracks     []*track
}

type track struct {
	plugin.Track
	leveller
	alarm bool
}

// New reads the settings.
func New(host plugin.Host) (plugin.Filter, error) {
	l := &loudness{host: host}
	var errs [4]error
	l.goal.target, errs[0] = decibelSetting(host, "target", -20, -60, -3)
	l.goal.maxGain, errs[1] = decibelSetting(host, "max_gain", 15, 0, 40)
	l.goal.silence, errs[2] = decibelSetting(host, "silence", -50, -96, -10)
	l.alarmAfter, errs[3] = plugin.DurationSetting(host, "alarm_after", 10*time.Second)
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	if l.alarmAfter <= 0 {
		return nil, errors.New(`setting "alarm_after" must be above zero`)
	}
	return l, nil
}

func decibelSetting(host plugin.Host, name string, fallback, low, high int) (float64, error) {
	value, err := plugin.FloatSetting(host, name, float64(fallback))
	if err == nil && (value < float64(low) || value > float64(high)) {
		err = errors.New(`setting "` + name + `" must be from ` + strconv.Itoa(low) + " to " + strconv.Itoa(high))
	}
	return value, err
}

// Tracks keeps the gain of each track that remains, so that a change of tracks
// is not audible.
func (l *loudness) Tracks(tracks []plugin.Track) {
	var next []*track
	for _, t := range tracks {
		if t.Kind != plugin.Audio || t.Channels == 0 || t.SampleRate == 0 {
			continue
		}
		state := l.find(t.ID)
		if state == nil {
			state = &track{leveller: leveller{goal: l.goal}}
		}
		state.Track = t
		next = append(next, state)
	}
	l.tracks = next
	l.reportAlarm()
}

func (l *loudness) find(id int) *track {
	for _, t := range l.tracks {
		if t.ID == id {
			return t
		}
	}
	return nil
}

func (l *loudness) Packet(p *plugin.Packet) plugin.Verdict {
	t, samples := l.find(p.Track), p.Samples()
	if t == nil || len(samples) < t.Channels {
		return plugin.Pass
	}
	t.process(samples, t.Channels, t.SampleRate)
	if alarm := t.quietFor >= l.alarmAfter; alarm != t.alarm {
		t.alarm = alarm
		l.reportAlarm()
		if alarm {
			l.announce(plugin.Warn, "silent", "track "+strconv.Itoa(t.ID)+" has been silent for "+l.alarmAfter.String())
		} else {
			l.announce(plugin.Info, "silent_ended", "track "+strconv.Itoa(t.ID)+" has sound again")
		}
	}
	if t == l.tracks[0] {
		l.host.Gauge("level_dbfs", powerToDB(t.power))
		l.host.Gauge("gain_db", t.applied)
	}
	return plugin.Changed
}

func (l *loudness) announce(level plugin.Level, event, message string) {
	l.host.Log(level, message)
	plugin.Event(l.host, event, message)
}

func (l *loudness) reportAlarm() {
	silent := 0.0
	for _, t := range l.tracks {
		if t.alarm {
			silent = 1
		}
	}
	l.host.Gauge("silent", silent)
}

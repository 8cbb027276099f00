package server

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/pipeline/transcode"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// Reload reads the settings again and applies them. If they are bad, nothing
// changes, and the error says why.
func (s *Server) Reload() (admin.Reload, error) {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	report, err := s.reload()
	report.At = time.Now()
	if err != nil {
		s.log.Error("the settings were not reloaded, and nothing has changed", "error", err)
		report.Error = err.Error()
		if last := s.lastReload.Load(); last != nil {
			report.NeedsRestart, report.KeptShut = last.NeedsRestart, last.KeptShut
		}
	} else {
		s.log.Info("settings reloaded", "added", report.Added, "changed", report.Changed, "removed", report.Removed)
	}
	if len(report.NeedsRestart) > 0 {
		s.log.Warn("some settings take effect only after a restart", "keys", report.NeedsRestart)
	}
	for _, why := range report.KeptShut {
		s.log.Error("a right stays shut, since a reload never opens one to all", "error", why)
	}
	s.lastReload.Store(&report)
	return report, err
}

// reloadOnChange is called when the settings file has changed.
func (s *Server) reloadOnChange() {
	if s.settings().ReloadOnChange {
		_, _ = s.Reload() // It logs its error.
	}
}

func (s *Server) reload() (admin.Reload, error) {
	report := admin.NewReload()
	if s.opts.Load == nil || s.ctx.Err() != nil {
		return report, errors.New("this server has no settings to read again")
	}
	running := s.settings()
	c, err := s.opts.Load(running)
	if err != nil {
		return report, err
	}
	if err := checkTruncated(c, running); err != nil {
		return report, err
	}
	held := holdBack(c, running)
	if err := c.Validate(); err != nil {
		return report, fmt.Errorf("%s can change only at a restart, and until then: %w", strings.Join(held, ", "), err)
	}
	rules, err := rulesOf(c)
	if err != nil {
		return report, err
	}
	certificate, err := loadCertificate(c, s.ports(c))
	if err != nil {
		return report, err
	}
	defer func() { s.plugins.evictUnused(s.points.specs()) }()
	resolved, errs := resolve(c, s.plugins)
	if err := errors.Join(append(errs, s.checkEngines(s.ctx, c, running))...); err != nil {
		return report, err
	}

	// Nothing fails from here on.
	for _, warning := range c.Warnings {
		s.log.Warn(warning)
	}
	if s.opts.Level != nil {
		s.opts.Level.Set(c.Log.Level)
	}
	report.KeptShut = append(report.KeptShut, s.gate.SetRules(rules)...)
	s.certificate.Store(certificate)
	s.points.speech.prepare(c)
	s.configureAttachments(c, running)
	s.points.apply(resolved, &report)
	s.fitConnections()
	report.NeedsRestart = append(report.NeedsRestart, held...)
	return report, nil
}

// checkTruncated refuses settings that look like a half-written file, since applying them
// would end broadcasts and recordings. The users may come before the points or after them.
func checkTruncated(c, running *config.Config) error {
	listed := make(map[string]bool)
	for name := range c.Points {
		listed[bridge.FoldName(name)] = true
	}
	for _, name := range slices.Sorted(maps.Keys(running.Points)) {
		switch {
		case listed[bridge.FoldName(name)]:
		case len(c.Users) == 0 && len(running.Users) > 0:
			return fmt.Errorf("the file seems to be cut short: it has lost every user, and the point %q; if that is meant, restart the server", name)
		case len(c.Points) == 0 && running.Points[name].Record.Dir != "":
			return fmt.Errorf("the file seems to be cut short: it has lost every point, and %q is recorded; if that is meant, restart the server", name)
		}
	}
	return nil
}

// holdBack resets the settings in c that only a restart can change to their running values.
// It returns the keys that differed.
func holdBack(c, running *config.Config) []string {
	return slices.Concat(
		hold("listen", &c.Listen, running.Listen),
		hold("admin.tls", &c.Admin.TLS, running.Admin.TLS),
		hold("state_dir", &c.StateDir, running.StateDir),
		hold("log.format", &c.Log.Format, running.Log.Format),
		hold("access_log", &c.AccessLog, running.AccessLog),
		hold("ffmpeg", &c.FFmpeg, running.FFmpeg),
		hold("push", &c.Push, running.Push),
		hold("play", &c.Play, running.Play),
		hold("limits.file_transcodes", &c.Limits.FileTranscodes, running.Limits.FileTranscodes),
		hold("speech", &c.Speech, running.Speech),
	)
}

func hold[T bool | int | string | config.Listen | config.Push | config.Play | config.Speech](key string, setting *T, running T) []string {
	if reflect.DeepEqual(*setting, running) {
		return nil
	}
	*setting = running
	return []string{key}
}

// checkEngines checks that there is an engine for each transcode that c adds to running.
func (s *Server) checkEngines(ctx context.Context, c, running *config.Config) error {
	known := transcodes(running)
	for settings := range transcodes(c) {
		if known[settings] {
			continue
		}
		if _, err := transcode.Prepare(ctx, s.points.engines, settings); err != nil {
			return fmt.Errorf("transcoding would not work: %w", err)
		}
	}
	return nil
}

package main

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/config"
)

// settingFlags are the flags that stand for a key of the settings.
var settingFlags = []struct{ name, key, usage string }{
	{"host", "listen.host", "`address` to listen on (default 127.0.0.1)"},
	{"http", "listen.http", "`port` for pushes, mmsh, browsers, HLS and tunnels (default 8080)"},
	{"rtsp", "listen.rtsp", "`port` for RTSP, or off (default 8554)"},
	{"rtp", "listen.rtp", "even UDP `port` for RTP, or off (default 8000)"},
	{"admin", "listen.admin", "`port` for the dashboard and the API, or off (default 9090)"},
	{"engine", "point_defaults.transcode.engine", "transcoding `engine`: auto, ffmpeg or embedded"},
	{"log-level", "log.level", "`level`: debug, info, warn or error"},
	{"log-format", "log.format", "`format`: text or json"},
}

// addSettings adds the flags of the settings to cmd, and returns the function
// that loads them. If only is given, just those of settingFlags are added.
func addSettings(cmd *cobra.Command, only ...string) func() (*config.Config, error) {
	sources := addSettingFlags(cmd, only...)
	return func() (*config.Config, error) {
		opts, err := sources()
		if err != nil {
			return nil, err
		}
		return loadSettings(opts)
	}
}

// addSettingFlags is addSettings for a command that calls loadSettings itself.
func addSettingFlags(cmd *cobra.Command, only ...string) func() (config.Options, error) {
	flags := cmd.Flags()
	flags.StringP("config", "c", "", "settings `file`, YAML or JSON")
	for _, f := range settingFlags {
		if len(only) == 0 || slices.Contains(only, f.name) {
			flags.String(f.name, "", f.usage)
		}
	}
	sets := flags.StringArray("set", nil, "any setting, as `KEY=VALUE`; may be repeated")
	return func() (config.Options, error) {
		opts := config.Options{File: settingsFile(cmd), Env: os.Environ()}
		for _, f := range settingFlags {
			if flag := flags.Lookup(f.name); flag != nil && flag.Changed {
				opts.Flags = append(opts.Flags, config.Override{Origin: "--" + f.name, Key: f.key, Value: flag.Value.String()})
			}
		}
		for _, set := range *sets {
			key, value, ok := strings.Cut(set, "=")
			if !ok {
				return opts, errors.New("--set takes KEY=VALUE, as in --set listen.http=8081")
			}
			opts.Flags = append(opts.Flags, config.Override{Origin: "--set", Key: key, Value: value})
		}
		return opts, nil
	}
}

// loadSettings is config.Load, with a warning if a file in the working folder looks as
// if it was meant to be read. None is read unless it is named.
func loadSettings(opts config.Options) (*config.Config, error) {
	c, err := config.Load(opts)
	if err != nil || opts.File != "" {
		return c, err
	}
	// Notepad adds .txt to a name.
	for _, name := range []string{"wmbridge.yaml", "wmbridge.yml", "wmbridge.json", "wmbridge.yaml.txt"} {
		if info, err := os.Stat(name); err == nil && !info.IsDir() {
			c.Warnings = append(c.Warnings, name+" is in the working folder, and is not used; to use it, add -c "+name)
		}
	}
	return c, nil
}

// settingsFile returns the file of a command that has settings, or "".
func settingsFile(cmd *cobra.Command) string {
	return cmp.Or(cmd.Flag("config").Value.String(), os.Getenv("WMBRIDGE_CONFIG"))
}

// withSettings makes cmd load its settings, as addSettings does, and then run.
func withSettings(cmd *cobra.Command, run func(*config.Config) error, only ...string) *cobra.Command {
	load := addSettings(cmd, only...)
	cmd.RunE = func(*cobra.Command, []string) error {
		c, err := load()
		if err != nil {
			return err
		}
		return run(c)
	}
	return cmd
}

package config

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/wmbridge/wmbridge/bridge"
)

// TestMain fixes the seed, so that a failure repeats. -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

type fataler interface{ Fatal(...any) }

func reload(t fataler, file, text string) *Config {
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Load(Options{File: file})
	if err != nil {
		t.Fatal(err, "\n", text)
	}
	return c
}

func TestAnyPasswordSurvives(t *testing.T) {
	file := writeFile(t, "")
	rapid.Check(t, func(rt *rapid.T) {
		bare := rapid.StringMatching(`[0-9][0-9a-fox_.+-]{0,24}`).Draw(rt, "bare")
		quoted := rapid.StringMatching(`[ -~\pL]{1,24}`).Draw(rt, "quoted")
		anything := rapid.StringN(1, 24, -1).Draw(rt, "anything")
		escaped, _ := json.Marshal(anything)
		for want, text := range map[string]string{
			bare:     "users:\n- {name: a, can: push, password: " + bare + " }",
			quoted:   "users:\n- {name: a, can: push, password: '" + strings.ReplaceAll(quoted, "'", "''") + "'}",
			anything: `{"users": [{"name": "a", "can": "push", "password": ` + string(escaped) + `}]}`,
		} {
			if got := string(reload(rt, file, text).Users[0].Password); got != want {
				rt.Fatalf("%q read as %q", want, got)
			}
		}
	})
}

func TestDumpLoadsAgain(t *testing.T) {
	file := writeFile(t, "")
	names := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"<<", "~", "null", "007", "a:", "a: b", "- a", "#a", " a "})).
		Filter(func(s string) bool { clean, err := bridge.CleanName(s); return err == nil && clean == s })
	rapid.Check(t, func(rt *rapid.T) {
		c := Default()
		c.Listen.Admin = Port(rapid.IntRange(-1, 8000).Draw(rt, "admin"))
		c.AutoPoints = rapid.Bool().Draw(rt, "auto")
		c.PointDefaults = drawPoint(rt)
		for _, name := range rapid.SliceOfNDistinct(names, 0, 4, bridge.FoldName).Draw(rt, "names") {
			c.Points[name] = drawPoint(rt)
		}
		for _, text := range []string{dump(t, c), dumpShort(t, c, filepath.Dir(file))} {
			got := reload(rt, file, text)
			if got.Warnings = nil; !reflect.DeepEqual(got, c) {
				rt.Fatalf("got\n%+v, want\n%+v", got, c)
			}
		}
	})
}

func drawPoint(t *rapid.T) Point {
	zeroOr := func(low, high int) int {
		return rapid.OneOf(rapid.Just(0), rapid.IntRange(low, high)).Draw(t, "number")
	}
	p := Default().PointDefaults
	p.Linger = time.Duration(rapid.Int64Min(0).Draw(t, "linger"))
	p.Record.Keep = time.Duration(zeroOr(1, 1000)) * rapid.SampledFrom([]time.Duration{time.Second, time.Minute, day}).Draw(t, "unit")
	p.Record.MaxSize = zeroOr(1, math.MaxInt32)
	p.Transcode.Video.Size = Size{zeroOr(minSide, maxWidth), zeroOr(minSide, maxHeight)}
	p.Transcode.Video.Bitrate = Bitrate(zeroOr(16e3, 200e6))
	p.Transcode.Video.Preset = rapid.SampledFrom([]string{"", "veryfast", "1", "null"}).Draw(t, "preset")
	p.Transcode.Audio.Language = rapid.SampledFrom([]string{"", "no", "en-GB"}).Draw(t, "language")
	p.Transcode.Audio.Passthrough = rapid.Bool().Draw(t, "passthrough")
	return p
}

func FuzzLoad(f *testing.F) {
	for _, seed := range append(docSnippets(f), dump(f, Default()), `{"points": {"a": null}}`,
		"points: {a: &a {linger: 1}, b: {<<: [*a]}}", "\xff\xfel\x00o\x00g\x00:\x00") {
		f.Add(seed, "points.a.linger", "1")
	}
	f.Add("", "users", "[{name: a, password: b, can: push}]")
	file := writeFile(f, "")
	f.Fuzz(func(t *testing.T, text, key, value string) {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		c, err := Load(Options{File: file, Env: []string{variableName(keyPath{key}) + "=" + value}, Flags: []Override{{"--set", key, value}}})
		if err != nil {
			return
		}
		first := dump(t, c)
		if second := dump(t, reload(t, file, first)); second != first {
			t.Errorf("the dump\n%s\nloads as\n%s", first, second)
		}
	})
}

package config

import (
	"strings"
	"testing"
	"time"
)

func TestDurationsTakeDaysWeeksAndWords(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"30d": 30 * day, "2w": 14 * day, "1d12h": 36 * time.Hour, "1w 2d": 9 * day, "1.5d": 36 * time.Hour,
		"30 days": 30 * day, "30\u00a0Days": 30 * day, "1 day, 12 hours": 36 * time.Hour, "1 week and 1 day": 8 * day,
		"90 min": 90 * time.Minute, "500 ms": 500 * time.Millisecond, "1m30s": 90 * time.Second, "3650d": 3650 * day,
		"30": 30 * time.Second, "1.5e+00": 1500 * time.Millisecond, "0d": 0,
	} {
		if got := mustLoad(t, Options{Flags: set("point_defaults.linger=" + text)}).PointDefaults.Linger; got != want {
			t.Errorf("%q is read as %v, want %v", text, got, want)
		}
	}
}

func TestSizesTakeUnitsAndNeverRoundToNoLimit(t *testing.T) {
	for text, want := range map[string]int{
		"5000": 5000, "5000.0": 5000, "500GB": 476838, "500 gigabytes": 476838, "500GiB": 512000, "500G": 512000,
		"1.5 TiB": 1572864, "64MiB": 64, "100kB": 1, "1 B": 1, "0.00000000000000000001kb": 1, "0": 0, "0GB": 0,
	} {
		if got := mustLoad(t, Options{Flags: set("point_defaults.record.max_size=" + text)}).PointDefaults.Record.MaxSize; got != want {
			t.Errorf("%q is read as %d MiB, want %d", text, got, want)
		}
	}
	if got := loadText(t, "point_defaults: {plugins: [{path: a, memory_limit: 1GiB}]}").PointDefaults.Plugins[0].MemoryLimit; got != 1024 {
		t.Errorf("a memory limit of 1GiB is read as %d MiB", got)
	}
}

func TestDoubtfulAmountsAreRefused(t *testing.T) {
	for setting, want := range map[string]string{
		"record.keep=6 months":     "such as 186d",
		"record.keep=7y":           "such as 2562d",
		"record.keep=1d12":         "not a duration",
		"record.keep=1,5d":         "not a duration",
		"record.keep=":             "not a duration",
		"record.keep=1.095 days":   "thousands separator",
		"record.keep=999999d":      "too long",
		"record.keep=15000w15000w": "too long",
		"record.keep=-30d":         "below the minimum",
		"record.keep=-30":          "below the minimum",
		"record.segment=2d":        "above the maximum",
		"record.max_size=0.5":      "not a size",
		"record.max_size=50.000":   "not a size",
		"record.max_size=1,5 TB":   "not a size",
		"record.max_size=-5GB":     "not a size",
		"record.max_size=1.000 GB": "thousands separator",
		"record.max_size=4096TiB":  "too large",

		"plugins=[{path: a, memory_limit: 4GiB}]": "4096MiB is above the maximum of 2048MiB",
	} {
		wantParts(t, refusal(t, Options{Flags: set("point_defaults." + setting)}), want)
	}
}

func FuzzAmounts(f *testing.F) {
	for _, seed := range []string{"1d12h", "30 days", "1.5 tib", "500gb", "1e3", "6 months"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := parseDuration(text); err == nil {
			if again, err := parseDuration(briefDuration(d)); err != nil || again != d {
				t.Errorf("%q is %v, and is written as %s", text, d, briefDuration(d))
			}
		}
		if n, err := parseMebibytes(text); err == nil && n >= 0 {
			if again, err := parseMebibytes(strings.ToLower(briefMebibytes(n))); err != nil || again != n {
				t.Errorf("%q is %d MiB, and is written as %s", text, n, briefMebibytes(n))
			}
		}
	})
}

//go:build slow

package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"text/template"
	"time"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

const captionDelay = time.Second

// soakTemplate is the server's settings. Each name under .On is a switch that a fault flips.
var soakTemplate = template.Must(template.New("").Parse(`
reload_on_change: false
auto_points: true
access_log: access.log
listen: {msrp: 0, sip: 0, https: 0}
push: {idle_timeout: 15s}
play: {session_timeout: {{if .On.restart}}11s{{else}}10s{{end}}}
log: {level: {{if .On.server}}debug{{else}}info{{end}}}
admin: {pprof: {{not .On.server}}, names: [{{if .On.server}}admin.example{{end}}]}
tunnel: {names: [{{if .On.server}}media.example{{end}}]}
tls: {cert: {{if .On.server}}renewed{{else}}cert{{end}}.pem, key: key.pem}
limits: {points: {{if .On.access}}20{{else}}30{{end}}, connections: {{if .On.access}}500{{else}}600{{end}}}
allow: {play: [{{if .On.access}}127.0.0.1{{end}}]}
users:
  - {name: encoder, password: secret, can: [push]}
  {{if .On.access}}- {name: guest, password: secret, can: [push]}{{end}}
{{if .On.mistake}}lingre: 1s{{end}}
point_defaults:
  hls: {window: 10s}
  transcode: {when: never, engine: ffmpeg, video: {keyframe_interval: 1s}}
  plugins: [{{if .On.defaults}}{path: source.wasm, time_limit: 1s}{{end}}]
points:
  live:
    transcode:
      when: always
      video: {preset: ultrafast, size: {{if .On.transcode}}32x{{else}}source{{end}}}
      audio: {bitrate: 72k, channels: {{if .On.channels}}2{{else}}1{{end}}}
    plugins:
      - {path: source.wasm, time_limit: 1s}
      {{if not .On.plugins}}- {path: pcm.wasm, time_limit: 1s}
      - {path: output.wasm, time_limit: 1s}{{end}}
    captions: {server: "{{if .On.captions}}{{.V2}}{{else}}{{.V1}}{{end}}", transcript: transcripts, delay: {{if .On.delay}}1s{{else}}0s{{end}}}
    announcements: {server: "{{if .On.announcements}}{{.V1}}{{else}}{{.V2}}{{end}}"}
    fallback: {{if .On.fallback}}[files/film.wmv, files/film.wmv]{{else}}files/film.wmv{{end}}
    record: {dir: recordings, segment: {{if .On.record}}7s{{else}}5s{{end}}}
  steady: {plugins: [], transcode: {when: always, video: {preset: superfast}, audio: {codec: pcmu}}}
  {{if not .On.template}}model: {plugins: [{{if .On.model}}{path: source.wasm, time_limit: 1s}{{end}}]}{{end}}
  {{if .On.listed}}made: {linger: 40s}{{end}}
  files: {directory: files, transcode: {when: always, video: {preset: superfast}, audio: {codec: pcmu}}}
  {{if .On.spare}}spare: { {{if .On.source}}source: files/film.wmv{{end}} }{{end}}
  shelf: {directory: {{if .On.directory}}other{{else}}files{{end}}}
  copy:
  second:
{{if .HTTP}}
  coded:
    transcode: {when: always}
    plugins: []
    forward:
      {{if .On.forward}}- http://encoder:secret@{{.HTTP}}/second{{end}}
      - http://encoder:secret@{{.HTTP}}/copy
      - rtsp://{{.Target}}/coded
  pulled: {source: "{{if .On.pull}}http{{else}}mmsh{{end}}://{{.HTTP}}/coded", connect: {{if .On.connect}}on_demand{{else}}always{{end}}}
{{end}}`))

// soakSettings is the server's folder, and the state of its settings.
type soakSettings struct {
	dir, rtspTarget string

	mu sync.Mutex
	on map[string]bool
}

// obeys is a plugin that takes its order from a frame's mark.
var obeys = fmt.Sprintf(`(local.set $p (i32.load8_u offset=38 (i32.load offset=20 (local.get $p))))
	(if (i32.eq (local.get $p) (i32.const %d)) (then unreachable))
	(loop (br_if 0 (i32.eq (local.get $p) (i32.const %d)))) (i32.const 0)`, trap, spin)

func newSoakSettings(s *soak) *soakSettings {
	t := s.t
	c := &soakSettings{dir: t.TempDir(), on: make(map[string]bool)}
	cert, key, _ := testkit.Certificate(t)
	pem, err := os.ReadFile(cert)
	err = errors.Join(err, os.Rename(key, c.path("key.pem")), os.Mkdir(c.path("files"), 0o700), os.Mkdir(c.path("other"), 0o700))
	for name, content := range map[string][]byte{
		"cert.pem": pem, "renewed.pem": pem, "files/film.wmv": s.wmv.file(t, filmLength), "files/long.wmv": s.wmv.file(t, time.Minute),
		"other/long.wmv": s.wmv.file(t, time.Minute), "source.wasm": tinyPlugin(t, sourceAll, obeys),
		"pcm.wasm": tinyPlugin(t, pcmAudio, passes), "output.wasm": tinyPlugin(t, outputAll, passes),
	} {
		err = errors.Join(err, os.WriteFile(c.path(name), content, 0o600))
	}
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func (c *soakSettings) path(name string) string { return filepath.Join(c.dir, name) }

func (c *soakSettings) read(t *testing.T, name string) string {
	b, err := os.ReadFile(c.path(name))
	if err != nil {
		t.Error(err)
	}
	return string(b)
}

func (c *soakSettings) isOn(name string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.on[name]
}

// write writes the file, and returns its path.
func (c *soakSettings) write(s *soak) string {
	values := struct {
		On                   map[string]bool
		V1, V2, Target, HTTP string
	}{On: c.on, V1: s.speech.v1, V2: s.speech.v2, Target: c.rtspTarget}
	if s.server != nil {
		values.HTTP = s.http
	}
	var text strings.Builder
	path := c.path("wmbridge.yaml")
	if err := errors.Join(soakTemplate.Execute(&text, values), os.WriteFile(path, []byte(text.String()), 0o600)); err != nil {
		s.t.Error(err)
	}
	return path
}

package server

import (
	"reflect"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
)

func TestATemplateHandsOnHowToTreatAStreamAndNoMediaOrLogin(t *testing.T) {
	r := newRig(t, `points:
  board:
    source: ["http://name:secret@127.0.0.1:1/board"]
    fallback: [private.wmv]
    forward: ["http://name:secret@127.0.0.1:1/edge"]
    connect: on_demand
    linger: 7s
    hls: {window: 20s}
    captions: {language: de}
    announcements: {duck: 3}
    record: {segment: 5m}`)
	r.setUp(module.PublishRequest{Point: "guest", Template: "board"})
	r.setUp(module.PublishRequest{Point: "second", Template: "guest"})
	want := r.settings().Points["board"]
	want.Source, want.Fallback, want.Forward = nil, nil, nil
	for _, name := range []string{"guest", "second"} {
		if p := r.point(name); !reflect.DeepEqual(p.current().settings, want) || p.current().fallback != nil {
			t.Errorf("%s has %+v", name, p.current().settings)
		}
	}
}

// A section is copied whole, so whoever adds a setting to one has to look at this list.
func TestTheSectionsThatATemplateHandsOnHoldOnlyKnownSettings(t *testing.T) {
	for section, fields := range map[reflect.Type]int{
		reflect.TypeFor[config.Transcode](): 5, reflect.TypeFor[config.Rendition](): 2, reflect.TypeFor[config.Video](): 7, reflect.TypeFor[config.Audio](): 5,
		reflect.TypeFor[config.HLS](): 3, reflect.TypeFor[config.Plugin](): 6, reflect.TypeFor[config.Record](): 5,
		reflect.TypeFor[config.Captions](): 6, reflect.TypeFor[config.Announcements](): 4,
	} {
		if section.NumField() != fields {
			t.Errorf("%v has a new setting: if that is media or a secret, leave it out in pointSpec.copied; then count it here", section)
		}
	}
}

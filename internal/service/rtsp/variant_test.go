package rtsp

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/rtsp"
)

var twoRenditions = []config.Rendition{{Size: config.Size{Height: 360}}, {Size: config.Size{Width: 320, Height: 180}}}

func TestAnUnknownVariantIsAnsweredWithTheValidOnes(t *testing.T) {
	for _, c := range []struct {
		asked      rtsp.Variant
		renditions []config.Rendition
		want       string
	}{
		{rtsp.Variant{Rendition: "720p"}, twoRenditions, `360p or 320x180, not "720p"`},
		{rtsp.Variant{Rendition: "360p"}, nil, "has no renditions"},
		{rtsp.Variant{Rendition: "360p", Audio: "mp3"}, twoRenditions, `aac, opus, pcmu or pcma, not "mp3"`},
	} {
		if _, err := resolve(c.asked, c.renditions); !errors.Is(err, rtsp.ErrNoVariant) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gives %v", c.asked, err)
		}
	}
	if v, err := resolve(rtsp.Variant{Rendition: "320x180", Audio: "pcma"}, twoRenditions); err != nil || v.Rendition != "320x180" || v.Audio != config.PCMA {
		t.Errorf("a valid variant gives %+v, %v", v, err)
	}
}

func TestEachRenditionOfATranscodedLivePointHasALink(t *testing.T) {
	live := config.Point{Renditions: twoRenditions[:1]}
	folder, never := live, live
	folder.Directory, never.Transcode.When = "files", config.WhenNever
	for _, c := range []struct {
		point         config.Point
		plain, secure int
		want          string
	}{
		{live, 1, 2, "[{RTSP rtsp 1 0 } {RTSPS rtsps 2 0 } {RTSP 360p rtsp 1 0 ?rendition=360p}]"},
		{live, 0, 2, "[{RTSPS rtsps 2 0 } {RTSPS 360p rtsps 2 0 ?rendition=360p}]"},
		{live, 0, 0, "[]"},
		{folder, 1, 0, "[{RTSP rtsp 1 0 }]"},
		{never, 1, 0, "[{RTSP rtsp 1 0 ?format=asf}]"},
	} {
		if got := fmt.Sprint(links(c.point, c.plain, c.secure)); got != c.want {
			t.Errorf("the links are %s, want %s", got, c.want)
		}
	}
}

package hls

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// next returns the request for the playlist with the next part.
func (r *rig) next() string {
	list := r.list(mediaPlaylist)
	return fmt.Sprintf("%s?_HLS_msn=%d&_HLS_part=%d", mediaPlaylist, list.MediaSequence+len(list.Segments), len(list.Parts))
}

func TestRequestsAreHeldForWhatIsAboutToCome(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.send(h264Of(16), aacTrack)
		for range 12 {
			hint, target, asked := r.list(mediaPlaylist).PreloadHint.URI, r.next(), time.Now()
			a, err := r.ask(target)
			if held := time.Since(asked); err != nil || held == 0 || held > 450*ms || a.Lifetime != 12*time.Second || !strings.Contains(string(a.Body), hint+`"`) || r.next() == target {
				t.Fatalf("%s gave %v after %v: %s", target, err, held, a.Body)
			}
		}
		list := r.list(mediaPlaylist)
		if len(r.get(list.PreloadHint.URI)) == 0 {
			t.Error("the hinted part is empty")
		}
		open := list.MediaSequence + len(list.Segments)
		if whole := r.list(fmt.Sprint(mediaPlaylist, "?_HLS_msn=", open)); whole.MediaSequence+len(whole.Segments) != open+1 {
			t.Error("a request for a whole segment was not held for it")
		}
		for _, query := range []string{fmt.Sprint("_HLS_msn=", open+3), fmt.Sprint("_HLS_part=8&_HLS_msn=", open+1), "_HLS_part=1", "_HLS_msn=-1", "_HLS_msn="} {
			if _, err := r.ask(mediaPlaylist + "?" + query); !errors.Is(err, ErrBadRequest) {
				t.Errorf("%s gave %v", query, err)
			}
		}

		r.paused.Store(true)
		time.Sleep(3 * time.Second)
		target, asked := r.next(), time.Now()
		if a, err := r.ask(target); err != nil || time.Since(asked) != 1200*ms || a.Lifetime != time.Second {
			t.Errorf("in an outage a request gave %v after %v, to be kept for %v", err, time.Since(asked), a.Lifetime)
		}
		if _, err := r.ask(r.list(mediaPlaylist).PreloadHint.URI); !errors.Is(err, errNoPart) {
			t.Errorf("in an outage the hinted part gave %v", err)
		}
	})
}

func TestHeldRequestsAreBoundedAndLeaveWithTheirViewer(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.send(aacTrack)
		hint := r.list(mediaPlaylist).PreloadHint.URI
		ctx, leave := context.WithCancel(t.Context())
		ended := make(chan error, maxWaiting+2)
		hold := func(from string) {
			_, err := r.Answer(ctx, Request{Point: "live", File: hint, Peer: bridge.Peer{Address: netip.MustParseAddrPort(from)}})
			ended <- fmt.Errorf("%s: %w", from, err)
		}
		for range maxWaiting {
			go hold("203.0.113.1:1")
		}
		if synctest.Wait(); len(ended) > 0 {
			t.Fatalf("within the limit, %v", <-ended)
		}
		// The address that has them all gets no more, and gives one up for another.
		for newcomer, loser := range map[string]string{"203.0.113.1:2": "203.0.113.1:2", "203.0.113.2:1": "203.0.113.1:1"} {
			go hold(newcomer)
			if err := <-ended; !errors.Is(err, errBusy) || !strings.HasPrefix(err.Error(), loser) {
				t.Errorf("one too many from %s ended %v", newcomer, err)
			}
		}
		leave()
		synctest.Wait()
		r.get(r.next())
	})
}

func TestWithoutLowLatencyThePlaylistIsPlain(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.settings.HLS.LowLatency = false
		r.send(h264Of(16), aacTrack)
		r.follow(5 * time.Second)
		text := string(r.get(mediaPlaylist + "?_HLS_msn=2000000000"))
		if strings.Contains(text, "PART") || strings.Contains(text, "CONTROL") || !strings.HasSuffix(text, ".ts\n") {
			t.Errorf("the playlist is\n%s", text)
		}
	})
}

func TestMuxingStopsWithItsViewersAndNamesAreNotUsedAgain(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		r.send(h264Of(16), aacTrack)
		first := r.follow(time.Minute)
		if kept := r.held(); kept < 26*time.Second || kept > 32*time.Second {
			t.Errorf("%v are kept for a window of 12 s", kept)
		}
		before := r.list(mediaPlaylist)
		if viewers := r.Viewers("LIVE"); len(viewers) != 1 || viewers[0].Peer != viewer || len(r.stream.Readers()) != 1 {
			t.Errorf("the viewers are %v", viewers)
		}
		if time.Sleep(11 * time.Second); len(r.Viewers("live")) > 0 {
			t.Error("a viewer that has gone is listed")
		}
		time.Sleep(idleAfter)
		if synctest.Wait(); len(r.stream.Readers()) > 0 || len(r.channels) > 0 {
			t.Error("the muxer runs for nobody")
		}
		after := r.list(mediaPlaylist)
		if after.MediaSequence <= before.MediaSequence+len(before.Segments) || after.Segments[0].URI[:20] == first[0].URI[:20] {
			t.Errorf("%s follows %s", after.Segments[0].URI, before.Segments[0].URI)
		}
		for i := range 2 * maxViewers {
			_, _ = r.Answer(t.Context(), Request{Point: "live", File: Index, Peer: bridge.Peer{Agent: fmt.Sprint(i)}})
		}
		if n := len(r.Viewers("live")); n != maxViewers {
			t.Errorf("%d viewers are listed", n)
		}
	})
}

func TestTheEndIsAnnouncedAndCanBePlayedOut(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		stop := r.send(h264Of(16), aacTrack)
		r.follow(3 * time.Second)
		stop()
		r.stream.End()
		time.Sleep(10 * time.Second)
		list := r.list(mediaPlaylist)
		if _, err := r.ask(Index); !list.Endlist || list.PreloadHint != nil || !errors.Is(err, bridge.ErrOffAir) {
			t.Errorf("the index gives %v, and the playlist is\n%s", err, r.get(mediaPlaylist))
		}
		r.send(h264Of(16), aacTrack)
		if again := r.list(mediaPlaylist); again.Endlist || again.MediaSequence < list.MediaSequence+len(list.Segments) {
			t.Errorf("the next broadcast is\n%s", r.get(mediaPlaylist))
		}
		r.get(list.Segments[0].URI)
		r.follow(20 * time.Second)
		if _, err := r.ask(list.Segments[0].URI); !errors.Is(err, ErrNoFile) {
			t.Errorf("long after the end a segment gives %v", err)
		}
	})
}

func TestTheWindowIsBoundedInBytes(t *testing.T) {
	w := window{span: time.Hour}
	for range 10 {
		w.segments = append(w.segments, &segment{duration: time.Second, size: maxWindowBytes / 4})
		w.bytes += maxWindowBytes / 4
		w.trim()
	}
	if len(w.segments) != 4 || w.listed != 0 {
		t.Errorf("%d segments are kept, and listed from %d", len(w.segments), w.listed)
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("hls-0123456789abcdef-p12.ts", "_HLS_msn=1&_HLS_part=2")
	f.Add("hls-0123456789abcdef-640x360-i7.mp4", "")
	f.Add("hls-media-360p.m3u8", "")
	f.Fuzz(func(t *testing.T, name, rawQuery string) {
		if parsed, ok := parseFile(name); ok && (parsed.String() != name || contentTypes[parsed.extension] == "") {
			t.Errorf("%q is read as %+v", name, parsed)
		}
		if parsed, ok := parsePlaylistName(name); ok && parsed.String() != name {
			t.Errorf("%q is read as %+v", name, parsed)
		}
		query, _ := url.ParseQuery(rawQuery)
		if d, err := parseDirective(query); err == nil && (d.sequence < -1 || d.part < -1 || d.part >= 0 && d.sequence < 0) {
			t.Errorf("%q is read as %+v", rawQuery, d)
		}
	})
}

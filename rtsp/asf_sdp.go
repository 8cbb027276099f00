package rtsp

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/format/asftrack"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

const (
	// rtxStream is the number of the retransmission stream (MS-RTSP 2.2.5.2.5).
	rtxStream = 65536
	// FFmpeg finds the retransmission stream by this name.
	rtxControl    = "rtx"
	streamControl = "stream="
)

// sdp describes the content, whose streams have URLs under base (2.2.5). If they are
// bundled, only the first is listed, and carries them all.
func (c *content) sdp(base string, bundled bool) []byte {
	var b []byte
	line := func(format string, args ...any) { b = append(fmt.Appendf(b, format, args...), "\r\n"...) }
	total := int64(0)
	for _, t := range c.format.Tracks {
		total += kilobits(int64(t.Bitrate))
	}
	line("v=0")
	line("o=- 0 0 IN IP4 0.0.0.0")
	line("s=%s", cmp.Or(inbound.Printable(c.format.Title, maxTitleLength), "-"))
	line("c=IN IP4 0.0.0.0")
	line("b=AS:%d", total)
	line("b=RS:0")
	line("b=RR:0")
	line("t=0 0")
	line("a=control:%s", base)
	line("a=maxps:%d", c.header.File.PacketSize)
	if c.file != nil {
		line("a=range:%s", nptRange(0, c.duration()))
		line("a=type:notstridable")
	} else {
		line("a=type:broadcast,playlist,notseekable,notstridable")
	}
	line("a=pgmpu:data:application/x-wms-contentdesc,%s", c.description())
	line("a=pgmpu:data:application/vnd.ms.wms-hdr.asfv1;base64,%s", base64.StdEncoding.EncodeToString(c.raw))
	// All packets travel on the first stream that is set up, and FFmpeg reads none from a
	// stream that is neither audio nor video. So such streams come last.
	media := func(t bridge.Track) string {
		if t.Kind == bridge.Video || t.Kind == bridge.Audio {
			return string(t.Kind)
		}
		return "application"
	}
	tracks := slices.Clone(c.format.Tracks)
	rank := map[string]int{"application": 1}
	slices.SortStableFunc(tracks, func(a, b bridge.Track) int { return rank[media(a)] - rank[media(b)] })
	if bundled {
		tracks = tracks[:min(len(tracks), 1)]
	}
	for _, t := range tracks {
		peak := kilobits(int64(t.Bitrate))
		line("m=%s 0 RTP/AVP %d", media(t), payloadASF)
		line("b=AS:%d", peak)
		if x := c.header.Stream(uint8(t.ID)).Extended; x != nil && x.Bucket.Bitrate > 0 && kilobits(int64(x.Bucket.Bitrate)) != peak {
			line("b=X-AV:%d", kilobits(int64(x.Bucket.Bitrate)))
		}
		line("a=rtpmap:%d x-asf-pf/%d", payloadASF, asfClockRate)
		line("a=control:%s%d", streamControl, t.ID)
		line("a=stream:%d", t.ID)
	}
	line("m=application 0 RTP/AVP %d", payloadRTX)
	line("a=rtpmap:%d x-wms-rtx/%d", payloadRTX, asfClockRate)
	line("a=control:%s", rtxControl)
	line("a=stream:%d", rtxStream)
	return b
}

func kilobits(bits int64) int64 { return (bits + 999) / 1000 }

// description returns a content description list (MS-WMSP 2.2.4), escaped for a URL.
func (c *content) description() string {
	about := c.header.Content
	for _, text := range []*string{&about.Title, &about.Author, &about.Copyright, &about.Description} {
		*text = inbound.Printable(*text, maxTitleLength)
	}
	return strings.NewReplacer("%2C", ",", "+", "%20").Replace(url.QueryEscape(asftrack.ContentDescription(about)))
}

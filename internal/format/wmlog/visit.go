package wmlog

import (
	"cmp"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

// Status says how a visit ended. A player's report has a status of its own.
type Status int

// The statuses of a line that the server makes.
const (
	Finished     Status = 200 // the content ended, or the player asked to stop
	Disconnected Status = 408 // the player went, or was dropped
	Failed       Status = 500 // the server could not go on
)

// Visit is what the server knows of one period of playing. A zero field is
// unknown.
type Visit struct {
	Peer     bridge.Peer
	Server   netip.Addr
	Players  int    // how many the server had at the time
	User     string // only if the login was checked
	Session  uint64 // a serial number, never the session ID, with which a log's reader could take over
	PlayerID string

	Protocol  string // "http" or "rtsp"
	Transport string // "TCP" or "UDP"
	Point     string
	URL       string // as the player asked for it

	// Tracks are those that were sent. FileLength and FileSize are zero if live.
	Tracks     []bridge.Track
	FileLength time.Duration
	FileSize   int64

	Ended          time.Time     // zero is now
	From           time.Duration // the place in the file
	Duration       time.Duration
	Bytes, Packets int64
	Status         Status
}

var agentVersion = regexp.MustCompile(`^[^/ ]+/(\d[\d.]*)`)

// Line returns the visit as a line, with its newline. The player's report overrides the
// server's estimates. It never overrides who played what, and when.
func (v Visit) Line(r Report) []byte {
	known, estimated := v.known(), v.estimated()
	var line []byte
	for _, name := range fields {
		value, ok := known[name]
		if !ok {
			value = cmp.Or(r.values[name], estimated[name])
		}
		line = append(append(line, clean(name, value)...), ' ')
	}
	line[len(line)-1] = '\n'
	return line
}

func (v Visit) known() map[string]string {
	at := cmp.Or(v.Ended, time.Now()).UTC()
	return map[string]string{
		"c-ip": address(v.Peer.Address.Addr()), "date": at.Format(time.DateOnly), "time": at.Format(time.TimeOnly),
		"cs-uri-stem": (&url.URL{Path: "/" + v.Point}).EscapedPath(), "cs-user-name": v.User,
		"sc-bytes": decimal(v.Bytes), "s-pkts-sent": decimal(v.Packets),
		"s-ip": address(v.Server), "s-totalclients": strconv.Itoa(v.Players), "s-session-id": strconv.FormatUint(v.Session, 10),
		"c-dns": "", "s-dns": "", "s-cpu-util": "", "s-content-path": "", "c-max-bandwidth": "", "s-proxied": "0",
	}
}

func (v Visit) estimated() map[string]string {
	values := map[string]string{
		"c-starttime": decimal(int64(v.From / time.Second)), "x-duration": seconds(v.Duration), "c-rate": "1",
		"c-status": strconv.Itoa(int(cmp.Or(v.Status, Finished))), "c-playerid": v.PlayerID, "cs(User-Agent)": v.Peer.Agent,
		"filelength": seconds(v.FileLength), "filesize": decimal(v.FileSize), "protocol": v.Protocol, "transport": v.Transport,
		"audiocodec": v.codecs(bridge.Audio), "videocodec": v.codecs(bridge.Video), "cs-url": v.URL,
	}
	if m := agentVersion.FindStringSubmatch(v.Peer.Agent); m != nil {
		values["c-playerversion"] = m[1]
	}
	if v.Duration >= time.Millisecond {
		values["avgbandwidth"] = decimal(int64(8 * float64(v.Bytes) / v.Duration.Seconds()))
	}
	return values
}

func (v Visit) codecs(kind bridge.Kind) string {
	var names []string
	for _, t := range v.Tracks {
		if t.Kind == kind && !slices.Contains(names, t.Codec) {
			names = append(names, t.Codec)
		}
	}
	return strings.Join(names, ";")
}

func address(a netip.Addr) string {
	if !a.IsValid() {
		return ""
	}
	return a.Unmap().WithZone("").String()
}

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

// seconds rounds up (2.1.52).
func seconds(d time.Duration) string { return decimal(int64((d + time.Second - 1) / time.Second)) }

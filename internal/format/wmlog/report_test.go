package wmlog

import (
	"net/netip"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/bridge"
)

const basicLine = "203.0.113.9 2001-02-03 04:05:06 pc.example http://example.com/other 7 42 1 210 {ID} 9.0.0.2980 de-DE WMFSDK/9.0 - " +
	"wmplayer.exe 9.0.0.2980 Windows_XP 5.1.0.2600 Pentium 1801 26888 12553 http TCP WMA_9 WMV_9 - 1 6321 1 4496 0 0 0 0 0 0 1 0 100 - - - -"

func visit() Visit {
	return Visit{
		Peer:   bridge.Peer{Address: netip.MustParseAddrPort("192.0.2.7:5000"), Agent: "NSPlayer/7.10.0.3059 more"},
		Server: netip.MustParseAddr("192.0.2.1"), Players: 3, User: "viewer", Session: 12, PlayerID: "{GUID}",
		Protocol: "http", Transport: "TCP", Point: "archive/a talk.wmv", URL: "http://me:secret@host/archive/a%20talk.wmv",
		Tracks:     []bridge.Track{{Kind: bridge.Audio, Codec: "wmav2"}, {Kind: bridge.Audio, Codec: "wmav2"}, {Kind: bridge.Video, Codec: "wmv3"}},
		FileLength: 59500 * time.Millisecond, FileSize: 900000, Ended: time.Date(2026, 3, 4, 6, 6, 7, 0, time.FixedZone("", 3600)),
		From: 10 * time.Second, Duration: 2500 * time.Millisecond, Bytes: 50000, Packets: 20, Status: Disconnected,
	}
}

// wantFields checks pairs of a field's name and its value.
func wantFields(t *testing.T, line []byte, pairs string) {
	t.Helper()
	got := make(map[string]string)
	for i, value := range strings.Fields(string(line)) {
		got[fields[i]] = value
	}
	for pair := range strings.FieldsSeq(pairs) {
		if name, want, _ := strings.Cut(pair, "="); got[name] != want {
			t.Errorf("%s is %q, want %q", name, got[name], want)
		}
	}
}

func mustParse(t *testing.T, text string) Report {
	t.Helper()
	r, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestServerMakesALineByItself(t *testing.T) {
	const want = "192.0.2.7 2026-03-04 05:06:07 - /archive/a%20talk.wmv 10 3 1 408 {GUID} 7.10.0.3059 - NSPlayer/7.10.0.3059_more - - - - - - " +
		"60 900000 160000 http TCP wmav2 wmv3 - 50000 - 20 - - - - - - - - - - 192.0.2.1 - 3 - viewer 12 - http://host/archive/a%20talk.wmv - - - 0\n"
	if got := string(visit().Line(Report{})); got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestTextLogsOfEachLengthAreRead(t *testing.T) {
	const player = "c-starttime=7 x-duration=42 c-status=210 c-os=Windows_XP c-bytes=6321 c-quality=100 audiocodec=WMA_9 "
	const server = "c-ip=192.0.2.7 date=2026-03-04 c-dns=- cs-uri-stem=/archive/a%20talk.wmv sc-bytes=50000 s-pkts-sent=20 cs-user-name=viewer s-session-id=12 "
	for more, want := range map[string]string{
		"":                     "cs-media-name=-",
		" mms://h/x name role": "cs-url=mms://h/x cs-media-name=name cs-media-role=role",
		" admin 99 /etc mms://h/x name 5 role 1\r\n": "cs-url=mms://h/x cs-media-name=name cs-media-role=role s-content-path=- s-proxied=0",
	} {
		wantFields(t, visit().Line(mustParse(t, basicLine+more)), player+server+want)
	}
}

func TestXMLElementsComeBeforeTheSummary(t *testing.T) {
	r := mustParse(t, "\ufeff<XML>\r\n<Summary>"+basicLine+"</Summary><x-duration> 43 </x-duration><c-os>Windows Server 2003</c-os>"+
		"<cs-User-Agent>A &amp; B</cs-User-Agent><cs-url>mms://h/x&y</cs-url><c-bytes>many</c-bytes><c-ip>203.0.113.9</c-ip>"+
		"<ContentDescription><WMS_CONTENT_DESCRIPTION_ROLE>Advert</WMS_CONTENT_DESCRIPTION_ROLE></ContentDescription>"+
		"<Vendor><c-cpu>no</c-cpu></Vendor></XML>\x00")
	wantFields(t, visit().Line(r), "x-duration=43 c-os=Windows_Server_2003 cs(User-Agent)=A_&_B cs-url=mms://h/x&y c-bytes=6321 "+
		"c-ip=192.0.2.7 cs-media-role=Advert c-cpu=Pentium")
	if r.ConnectTime() {
		t.Error("a whole log counts as a connect-time log")
	}
}

func TestConnectTimeLogAddsToTheServersLine(t *testing.T) {
	r := mustParse(t, "<XML><Summary></Summary><c-os>Windows</c-os><c-cpu>Pentium</c-cpu></XML>")
	if !r.ConnectTime() {
		t.Error("it does not count as a connect-time log")
	}
	wantFields(t, visit().Line(r), "c-os=Windows c-cpu=Pentium x-duration=3 c-status=408")
}

func TestBadLogsAreRefusedWithTheirFault(t *testing.T) {
	for text, want := range map[string]string{
		"": "has 0 fields", basicLine + " x": "has 45 fields", basicLine + "\n" + basicLine: "has 88 fields",
		"<XML><c-os>cut": "not valid XML", "<XML><other>1</other></XML>": "none of the fields",
		strings.Repeat("x", MaxReportSize+1): "larger than the limit",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gave %v, want %q", text, err, want)
		}
	}
}

func TestNoFieldBecomesASpreadsheetFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "_=1+1", "+1": "_+1", "-1": "_-1", "@SUM(A1)": "_@SUM(A1)", "\t =A1": "_=A1", `"=A1"`: "_=A1_", "＝A1": "_＝A1",
		"VLC,=A1;-A2": "VLC,_=A1;_-A2", "en-US;q=1": "en-US;q=1", "-": "-",
	} {
		v := visit()
		v.Peer.Agent, v.User, v.PlayerID, v.URL = text, text, text, text
		r := mustParse(t, "<XML><c-rate>-5</c-rate><c-os>"+text+"</c-os><cs-Referer>"+text+"</cs-Referer></XML>")
		for _, name := range []string{"cs(User-Agent)", "cs-user-name", "c-playerid", "cs-url", "c-os", "cs(Referer)"} {
			wantFields(t, v.Line(r), name+"="+want+" c-rate=-5")
		}
	}
}

func FuzzNoTextForgesAFieldOrALine(f *testing.F) {
	f.Add(basicLine, "a b\r\n#Fields: x")
	f.Add("<XML><c-os>a&#10;192.0.2.1 \"b\u2028c\u00a0d\u202e</c-os><x-duration>1 2</x-duration></XML>", "\x1b[2J\xff\t\u0085")
	f.Add("<XML><c-cpu>"+strings.Repeat("é", 2000)+"</c-cpu></a></XML>", "\"")
	f.Add("<XML><c-os>=A1</c-os><c-rate>-1+A1</c-rate></XML>", "@a,+b")
	f.Fuzz(func(t *testing.T, report, text string) {
		r, _ := Parse(report)
		v := visit()
		v.Peer.Agent, v.User, v.PlayerID, v.Point, v.URL = text, text, text, text, text
		line, ok := strings.CutSuffix(string(v.Line(r)), "\n")
		odd := func(r rune) bool { return r == '"' || !unicode.IsPrint(r) }
		if !ok || !utf8.ValidString(line) || strings.ContainsFunc(line, odd) || !strings.HasPrefix(line, "192.0.2.7 2026-03-04 05:06:07 - /") ||
			len(strings.Fields(line)) != 52 || strings.Count(line, " ") != 51 || len(line) > 52*(maxFieldSize+1) {
			t.Fatalf("got %q", line)
		}
		for i, value := range strings.Fields(line) {
			if numericField.MatchString(fields[i]) && value != absent && !number.MatchString(value) {
				t.Fatalf("%s is %q", fields[i], value)
			}
			for cell := range strings.FieldsFuncSeq(value, func(r rune) bool { return r == ',' || r == ';' }) {
				if strings.ContainsAny(cell[:1], "=+-@") && value != absent && !numericField.MatchString(fields[i]) {
					t.Fatalf("%s has the formula %q", fields[i], cell)
				}
			}
		}
	})
}

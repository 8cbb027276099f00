package wire

import (
	"bufio"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func reader(b []byte) *bufio.Reader { return bufio.NewReader(iotest.OneByteReader(bytes.NewReader(b))) }

func drawContent(t *rapid.T) (h Header, body []byte) {
	for range rapid.IntRange(0, 4).Draw(t, "fields") {
		h = append(h, Field{rapid.StringMatching(`X[a-z-]{0,9}`).Draw(t, "name"), rapid.StringMatching(`([!-~é][ -~]{0,20}[!-~])?`).Draw(t, "value")})
	}
	return h, append(body, rapid.SliceOfN(rapid.Byte(), 0, 1000).Draw(t, "body")...)
}

func TestMessagesSurviveWritingAndReading(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := rapid.SampledFrom([]Message{{Name: "SPEAK"}, {Status: 407, State: Complete}, {Name: "SPEECH-MARKER", State: InProgress}}).Draw(t, "kind")
		m.ID = rapid.Uint32().Draw(t, "id")
		m.Header, m.Body = drawContent(t)
		v1, err1 := ParseV1(m.MarshalV1())
		v2, err2 := ReadV2(reader(m.MarshalV2()))
		if err := errors.Join(err1, err2); err != nil || fmt.Sprint(v1) != fmt.Sprint(&m) || fmt.Sprint(v2) != fmt.Sprint(&m) {
			t.Fatalf("%v came back as %v and %v: %v", m, v1, v2, err)
		}
		carrier := &RTSP{Method: "ANNOUNCE", URL: "rtsp://host/media", Header: m.Header, Body: m.Body}
		if got, err := ReadRTSP(reader(carrier.Marshal())); err != nil || fmt.Sprint(got) != fmt.Sprint(carrier) {
			t.Fatalf("%v came back as %v: %v", carrier, got, err)
		}
	})
}

func TestLengthCountsItsOwnDigits(t *testing.T) {
	for size := range 1100 {
		b := (&Message{Name: "SPEAK", Body: make([]byte, size)}).MarshalV2()
		if !bytes.HasPrefix(b, fmt.Appendf(nil, "MRCP/2.0 %d ", len(b))) {
			t.Fatalf("%d bytes start with %.20q", len(b), b)
		}
	}
}

func TestAnyLineEndFoldingAndPaddingAreRead(t *testing.T) {
	for _, end := range []string{"\r\n", "\n", "\r"} {
		rest := strings.ReplaceAll(" STOP 1|a: one|\t two|A:three||", "|", end)
		// The pipe stays open, as a reader must not wait for what follows.
		r, w := io.Pipe()
		go func() { _, _ = fmt.Fprintf(w, "MRCP/2.0 %06d%s", len(rest)+15, rest) }()
		m, err := ReadV2(bufio.NewReader(r))
		if err != nil || m.Header.Get("a") != "one two,three" {
			t.Errorf("with %q: %v, %v", end, m, err)
		}
	}
}

func TestLimitsHoldBeforeTheBodyIsRead(t *testing.T) {
	for _, text := range []string{
		"MRCP/2.0 1048577 SPEAK 1\r\n\r\n",
		"MRCP/2.0 99 SPEAK 1\r\nA: " + strings.Repeat("a", maxHead),
		"MRCP/2.0 99 SPEAK 1\r\n" + strings.Repeat("A: a\r\n", maxFields+1),
	} {
		if m, err := ReadV2(reader([]byte(text))); !errors.Is(err, ErrTooLarge) || m.ID != 1 {
			t.Errorf("%.40q: %v", text, err)
		}
	}
}

func TestAValueCannotStartALine(t *testing.T) {
	m, err := ParseV1((&Message{Name: "STOP", Header: Header{{"A", "x\r\nB: y\r\n\r\nz"}}}).MarshalV1())
	if err != nil || len(m.Header) != 1 || m.Body != nil {
		t.Fatal(m, err)
	}
}

func TestVersion1IsTranslatedBothWays(t *testing.T) {
	v1 := &Message{Name: "RECOGNITION-START-TIMERS", Header: Header{
		{"Confidence-Threshold", "57"}, {"Speed-Vs-Accuracy", "90"}, {"Recognizer-Start-Timers", "true"},
		{ContentType, "application/grammar+xml; charset=UTF-8"}, {CompletionCause, "003 recognition-timeout"},
	}}
	v2 := &Message{Name: "START-INPUT-TIMERS", Header: Header{
		{"Confidence-Threshold", "0.57"}, {"Speed-Vs-Accuracy", "0.1"}, {"Start-Input-Timers", "true"},
		{ContentType, TypeSRGS + "; charset=UTF-8"}, {CompletionCause, "015 no-match-maxtime"},
	}}
	if up, down := FromV1(Recognizer, v1), ToV1(Recognizer, v2); !reflect.DeepEqual(up, v2) || !reflect.DeepEqual(down, v1) {
		t.Fatal(up, down)
	}
}

func TestMultipartBodiesAreReadInBothSpellings(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		texts := rapid.SliceOfN(rapid.StringMatching(`[a-z ]{1,20}`), 1, 5).Draw(t, "texts")
		form := rapid.SampledFrom([][2]string{{"break", "--break--"}, {"--break", "--break"}}).Draw(t, "form")
		m := &Message{Header: Header{{ContentType, `multipart/mixed; boundary="` + form[0] + `"`}}}
		var want []Part
		for _, text := range texts {
			m.Body = fmt.Appendf(m.Body, "--break\r\nContent-Type:application/grammar+xml\r\nContent-Id:<a>\r\n\r\n%s\r\n", text)
			want = append(want, Part{Type: TypeSRGS, ID: "a", Body: []byte(text)})
		}
		m.Body = append(m.Body, form[1]...)
		if parts, err := m.Parts(); err != nil || !reflect.DeepEqual(parts, want) {
			t.Fatal(parts, err)
		}
	})
}

func FuzzMessage(f *testing.F) {
	f.Add([]byte("SPEAK 1 MRCP/1.0\rContent-Type: multipart/mixed;boundary=b\r\r--b\n\nhi\n--b--"))
	f.Add([]byte("MRCP/2.0 32 1 200 COMPLETE\r\n\r\nhi"))
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := ParseV1(b)
		if err != nil {
			m, err = ReadV2(reader(b))
		}
		if err != nil {
			return
		}
		if parts, _ := m.Parts(); len(parts) > maxParts {
			t.Fatal(len(parts), "parts")
		}
		again, err := ReadV2(reader(FromV1(Recognizer, m).MarshalV2()))
		if !errors.Is(err, ErrTooLarge) && (err != nil || again.ID != m.ID || !bytes.Equal(again.Body, m.Body)) {
			t.Fatal(m, again, err)
		}
	})
}

func FuzzRTSP(f *testing.F) {
	f.Add([]byte("SETUP rtsp://a RTSP/1.0\r\nCSeq: 1\r\nTransport: RTP/AVP;client_port=4-5\r\nContent-Length: 1\r\n\r\nv"))
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := ReadRTSP(reader(b))
		if err != nil {
			return
		}
		again, err := ReadRTSP(reader(m.Marshal()))
		if !errors.Is(err, ErrTooLarge) && (err != nil || again.Method != m.Method || !bytes.Equal(again.Body, m.Body)) {
			t.Fatal(m, again, err)
		}
	})
}

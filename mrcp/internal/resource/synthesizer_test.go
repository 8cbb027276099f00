package resource

import (
	"fmt"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	speakText   = "SPEAK|Content-Type: text/plain"
	speakMarkup = "SPEAK|Content-Type: application/synthesis+ssml"
	threeLines  = "<speak><p>a! b!</p><mark name='m'/><p>c!</p></speak>"
)

func TestRequestsAreSpokenInOrderOneSentenceAhead(t *testing.T) {
	run(t, wire.Synthesizer, 2, func(r *rig) {
		r.ask(speakMarkup, "<speak>a! b!<break time='100ms'/><mark name='m'/>c!</speak>")
		r.ask(speakText, "d")
		r.expect("1 200 IN-PROGRESS|Speech-Marker: timestamp=", "2 200 PENDING")
		r.wait(500 * time.Millisecond)
		r.same(fmt.Sprint(r.spoken, r.sound()), "[a!1 b!1]a25")
		r.wait(4 * time.Second)
		r.expect("SPEECH-MARKER 1|;m", "SPEAK-COMPLETE 1|000 normal|;m", "SPEECH-MARKER 2", "SPEAK-COMPLETE 2")
		r.same(r.sound(), "a50 b50 _5 c50 d50")
	})
}

func TestStoppingAPausedRequestLeavesTheNextPaused(t *testing.T) {
	run(t, wire.Synthesizer, 1, func(r *rig) {
		for _, method := range []string{"PAUSE", "RESUME", "CONTROL"} {
			r.ask(method)
			r.expect("402 COMPLETE")
		}
		r.ask(speakText, "a")
		r.ask(speakText, "b")
		r.wait(200 * time.Millisecond)
		r.ask("PAUSE")
		r.ask("STOP|Active-Request-Id-List: 4")
		r.wait(time.Second)
		r.same(r.sound(), "a10")
		r.ask("RESUME")
		r.wait(2 * time.Second)
		r.expect("IN-PROGRESS", "PENDING", "List: 4", "List: 4", "List: 5", "SPEAK-COMPLETE 5")
		r.same(r.sound(), "a10 b50")
	})
}

func TestTheActiveRequestDecidesOnBargeIn(t *testing.T) {
	run(t, wire.Synthesizer, 1, func(r *rig) {
		r.ask(speakText+"|Kill-On-Barge-In: false", "a")
		r.ask(speakText, "b")
		r.ask(speakText+"|Kill-On-Barge-In: false", "c")
		r.ask("BARGE-IN-OCCURRED")
		r.same(r.sent[3].Header.Get(wire.ActiveIDs), "")
		r.wait(1100 * time.Millisecond)
		r.ask("BARGE-IN-OCCURRED")
		r.wait(3 * time.Second)
		r.expect("1 200", "2 200", "3 200", "4 200", "SPEAK-COMPLETE 1", "5 200|List: 2,3")
	})
}

func TestControlMovesWithinTheSpeech(t *testing.T) {
	for fields, want := range map[string][2]string{
		"Jump-Size: +1 Second":    {"200", "a50 b25 c25"},
		"Jump-Size: -1 Second":    {"200", "a50 b25 a25 b50 c50"},
		"Jump-Size: -9 Seconds":   {"Speak-Restart: true", "a50 b25 a50 b50 c50"},
		"Jump-Size: +1 Paragraph": {"List: 1", "a50 b25 c50"},
		"Jump-Size: +5 Sentence":  {"200", "a50 b25"},
		"Jump-Size: m Tag":        {"200", "a50 b25 c50"},
		"Jump-Size: x Tag":        {"409", "a50 b50 c50"},
		"Jump-Size: +1 Word":      {"409", "a50 b50 c50"},
		"Speak-Length: +1 Second": {"200", "a50 b50 c25"},
		"Speak-Length: m Tag":     {"200", "a50 b50"},
		"Speak-Length: -1 Second": {"404", "a50 b50 c50"},
		"Prosody-Volume: silent":  {"200", "a50 b25 _75"},
		"Voice-Gender: male":      {"403", "a50 b50 c50"},
	} {
		t.Run(fields, func(t *testing.T) {
			run(t, wire.Synthesizer, 2, func(r *rig) {
				r.ask(speakMarkup, threeLines)
				r.wait(1500 * time.Millisecond)
				r.ask("CONTROL|" + fields)
				r.expect("IN-PROGRESS", want[0])
				r.wait(5 * time.Second)
				r.same(r.sent[len(r.sent)-1].Name+" "+r.sound(), "SPEAK-COMPLETE "+want[1])
			})
		})
	}
}

func TestMarkupBeatsTheRequestWhichBeatsTheSession(t *testing.T) {
	run(t, wire.Synthesizer, 1, func(r *rig) {
		r.ask("SET-PARAMS|voice-name: s|Prosody-Rate: 2")
		r.ask(speakText, "a")
		r.ask(speakMarkup+"|Voice-Name: r", "<speak>b<voice name='m'>c</voice></speak>")
		r.wait(4 * time.Second)
		r.same(fmt.Sprint(r.spoken), "[as2 br1 cm1]")
	})
}

func TestABadSetParamsKeepsTheRestOnlyInVersion1(t *testing.T) {
	for version, want := range map[int]string{1: "Logging-Tag: t", 2: "Logging-Tag: \r"} {
		run(t, wire.Synthesizer, version, func(r *rig) {
			r.ask("SET-PARAMS|Logging-Tag: t|Nonsense: 1|Fetch-Timeout: soon")
			r.ask("GET-PARAMS|logging-tag:")
			r.ask("SET-PARAMS|Speech-Language: sv")
			r.ask("SET-PARAMS|Voice-Age: 30")
			r.ask("GET-PARAMS|Nonsense:")
			r.ask("GET-PARAMS")
			unsupported := map[int]string{1: "403|sv", 2: "409|sv"}[version]
			r.expect("404|Nonsense: 1|Fetch-Timeout: soon", want, unsupported, "201", "403|Nonsense", "Kill-On-Barge-In: true")
		})
	}
}

func TestSpeechThatCannotBeSpokenIsRefused(t *testing.T) {
	run(t, wire.Synthesizer, 2, func(r *rig) {
		for _, c := range [][3]string{
			{"SPEAK", "a", "406"},
			{"SPEAK|Content-Type: audio/wav", "a", "408"},
			{"SPEAK|Content-Type: text/uri-list", "file:a", "407|003 uri-failure|Failed-URI: file:a"},
			{speakMarkup, "<speak>", "407|002 parse-failure"},
			{speakMarkup, "<speak xml:lang='sv'>a</speak>", "407|005 language-unsupported"},
			{speakText + "|Prosody-Pitch: high", "a", "403|Prosody-Pitch"},
			{"DEFINE-LEXICON", "", "407|006"},
			{"RECOGNIZE", "", "401"},
			{speakMarkup, "<speak><emphasis>a</emphasis></speak>", "201 IN-PROGRESS"},
		} {
			r.ask(c[0], c[1])
			r.expect(c[2])
		}
		for range maxQueue {
			r.sent = nil
			r.ask(speakText, "a")
		}
		r.expect("407|queue is full")
	})
}

func TestAnEngineFailureCancelsTheQueue(t *testing.T) {
	run(t, wire.Synthesizer, 2, func(r *rig) {
		r.ask(speakText, "a! fail")
		r.ask(speakText, "b")
		r.wait(3 * time.Second)
		r.expect("IN-PROGRESS", "PENDING", "COMPLETE 1|004 error|broken", "COMPLETE 2|007 cancelled")
		r.same(r.sound(), "a50")
	})
}

func TestARequestAboutOtherSpeechLeavesTheActiveOneAlone(t *testing.T) {
	run(t, wire.Synthesizer, 1, func(r *rig) {
		r.ask(speakText, "a")
		r.ask(speakText, "b")
		r.wait(1100 * time.Millisecond)
		r.expect("IN-PROGRESS", "PENDING", "SPEAK-COMPLETE 1")
		for _, method := range []string{"PAUSE", "CONTROL|Jump-Size: +1 Sentence", "BARGE-IN-OCCURRED"} {
			r.ask(method + "|Active-Request-Id-List: 1")
		}
		r.ask("PAUSE|Active-Request-Id-List: first")
		r.ask("RESUME|Active-Request-Id-List: 1, 2")
		r.wait(time.Second)
		r.expect("402", "402", "200", "404", "200|List: 2", "SPEAK-COMPLETE 2")
		r.same(r.sound(), "a50 b50")
	})
}

func TestAFieldThatChangesNothingIsNoPlainSuccess(t *testing.T) {
	run(t, wire.Synthesizer, 2, func(r *rig) {
		r.ask("SET-PARAMS|Speak-Length: +1 Second")
		r.ask(speakText, "a")
		r.ask("CONTROL|Speech-Language: en")
		r.ask("CONTROL|Kill-On-Barge-In: false")
		r.ask("SPEAK|Content-Type: multipart/mixed; boundary=b", "--b\nContent-Type: text/plain\nContent-Transfer-Encoding: base64\n\nYQ==\n--b--")
		r.expect("1 201", "IN-PROGRESS", "403|Speech-Language", "403|Kill-On-Barge-In", "408|base64")
	})
}

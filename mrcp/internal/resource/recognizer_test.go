package resource

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

const (
	recognizeURIs = "RECOGNIZE|Content-Type: text/uri-list"
	dictation     = "builtin:speech/transcribe"
	defineSRGS    = "DEFINE-GRAMMAR|Content-Type: application/grammar+xml|Content-Id: <g>"
	greeting      = "<grammar><rule id='r'>good morning</rule></grammar>"
	loud          = 5000
)

func (r *rig) utter(speech, silence time.Duration) {
	r.pass(speech, loud)
	r.pass(silence, 0)
}

// speechHeard returns how many frames of speech each utterance held.
func (r *rig) speechHeard() (frames []int) {
	for _, samples := range r.heard {
		frames = append(frames, len(slices.DeleteFunc(slices.Clone(samples), func(s int16) bool { return s == 0 }))/(rate/50))
	}
	return frames
}

func TestAnUtteranceComesWholeWithItsLeadIn(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.utter(time.Second, time.Second)
		r.ask(recognizeURIs+"|Save-Waveform: true", dictation)
		r.pass(time.Second, 0)
		r.utter(time.Second, 400*time.Millisecond)
		r.utter(time.Second, time.Second)
		r.expect("IN-PROGRESS", "START-OF-INPUT 1|Proxy-Sync-Id|Input-Type: speech", "000 success|Waveform-URI: \r|>hello<")
		r.same(fmt.Sprint(r.speechHeard(), slices.Index(r.heard[0], loud)), "[100] 2400")
	})
}

func TestAStallIsNoPauseButAStopIs(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.ask(recognizeURIs, dictation)
		for range 2 {
			r.pass(time.Second, loud)
			r.wait(time.Second)
		}
		r.expect("IN-PROGRESS", "START-OF-INPUT")
		r.wait(time.Second)
		r.expect("000 success")
		r.same(fmt.Sprint(r.speechHeard()), "[100]")
	})
}

func TestSpeechWithoutPausesIsCutAndNoneIsLost(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		const request = recognizeURIs + "|Recognition-Timeout: 3000"
		r.ask(request, dictation)
		r.pass(2500*time.Millisecond, loud)
		r.pass(40*time.Millisecond, loud/4)
		r.utter(1460*time.Millisecond, 2*time.Second)
		r.expect("IN-PROGRESS", "START-OF-INPUT", "008 success-maxtime")
		r.ask(request, dictation)
		r.wait(20 * time.Millisecond)
		r.expect("IN-PROGRESS", "START-OF-INPUT", "000 success")
		r.same(fmt.Sprint(r.speechHeard()), "[126 74]")
	})
}

func TestKeptSoundIsBoundedAndCanBeDropped(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.ask(recognizeURIs, dictation)
		r.utter(time.Second, time.Second)
		r.utter(time.Minute, time.Second)
		r.same(fmt.Sprint(len(r.resource.(*Recognizer).endpointer.backlog)), fmt.Sprint(maxBacklog))
		r.ask(recognizeURIs+"|New-Audio-Channel: true", dictation)
		r.wait(time.Minute)
		r.expect("IN-PROGRESS", "START-OF-INPUT", "000 success", "IN-PROGRESS", "002 no-input-timeout")
	})
}

func TestTheNoInputTimerCanWait(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.ask("START-INPUT-TIMERS")
		r.ask(recognizeURIs+"|Start-Input-Timers: false|No-Input-Timeout: 1000", dictation)
		r.pass(5*time.Second, 0)
		r.ask("START-INPUT-TIMERS")
		r.expect("402", "IN-PROGRESS", "200 COMPLETE")
		r.pass(time.Second, 0)
		r.expect("002 no-input-timeout")
	})
}

func TestTranscriptsAreHeldToTheGrammar(t *testing.T) {
	for _, c := range [][3]string{
		{"Good morning!", "", `000 success|grammar="session:g"`},
		{"good morning", "|Confidence-Threshold: 0.6", "001 no-match|<nomatch/>"},
		{"hello", "", "001 no-match"},
		{"", "", "001 no-match"},
		{"good", "", "013 partial-match"},
		{"hello", "|Recognition-Timeout: 0", "015 no-match-maxtime"},
		{"fail", "", "006 recognizer-error|broken"},
	} {
		run(t, wire.Recognizer, 2, func(r *rig) {
			r.transcripts = []string{c[0]}
			r.ask(defineSRGS, greeting)
			r.ask(recognizeURIs+c[1], "session:g")
			r.utter(time.Second, 2*time.Second)
			r.expect("000 success", "IN-PROGRESS", "START-OF-INPUT", c[2])
		})
	}
}

func TestHalfAPhraseEarnsALongerPause(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.transcripts = []string{"good", "good morning"}
		r.ask("RECOGNIZE|Content-Type: multipart/mixed; boundary=b", "--b\nContent-Type: text/uri-list\n\nbuiltin:dtmf/digits\n",
			"--b\nContent-Type: application/srgs+xml\nContent-Id: g\n\n", greeting, "\n--b--")
		r.utter(time.Second, time.Second)
		r.utter(time.Second, 2*time.Second)
		r.expect("IN-PROGRESS", "START-OF-INPUT", "000 success")
		r.same(fmt.Sprint(r.speechHeard()), "[50 100]")
	})
}

func TestKeysEndByGrammarTerminatorOrTime(t *testing.T) {
	for _, c := range []struct {
		fields, uri, keys string
		after             time.Duration
		want              string
	}{
		{"", "?length=2", "12", 0, "000 success|<instance>12<"},
		{"", "?length=3", "12", 5 * time.Second, "013 partial-match"},
		{"", "", "1*", 0, "001 no-match"},
		{"|DTMF-Term-Char: #", "", "12#", 0, "000 success"},
		{"|DTMF-Term-Char: #|DTMF-Term-Timeout: 2000", "?length=1", "1", 2 * time.Second, "000 success"},
		{"|Recognition-Timeout: 1000", "", "1", time.Second, "008 success-maxtime"},
	} {
		run(t, wire.Recognizer, 2, func(r *rig) {
			r.ask(recognizeURIs+c.fields, "builtin:dtmf/digits"+c.uri)
			for _, key := range []byte(c.keys) {
				r.resource.(*Recognizer).Key(key)
			}
			if c.after == 0 {
				r.expect("IN-PROGRESS", "Input-Type: dtmf", c.want)
				return
			}
			r.expect("IN-PROGRESS", "Input-Type: dtmf")
			r.wait(c.after)
			r.expect(c.want)
		})
	}
}

func TestVersion1TakesOneRecognitionAtATime(t *testing.T) {
	run(t, wire.Recognizer, 1, func(r *rig) {
		r.ask("GET-RESULT")
		r.ask(recognizeURIs, dictation)
		r.ask(recognizeURIs, dictation)
		r.ask(defineSRGS, greeting)
		r.ask("STOP")
		r.utter(time.Second, time.Second)
		r.expect("402", "IN-PROGRESS", "402|Completion-Cause", "402", "200|List: 2")
	})
}

func TestVersion2QueuesOrCancels(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.transcripts = []string{"hello", ""}
		r.ask(recognizeURIs+"|Cancel-If-Queue: true", dictation)
		for range 3 {
			r.ask(recognizeURIs+"|Cancel-If-Queue: false", dictation)
		}
		r.expect("1 200 IN-PROGRESS", "COMPLETE 1|011 cancelled", "2 200 IN-PROGRESS", "3 200 PENDING", "4 200 PENDING")
		r.utter(time.Second, time.Second)
		r.utter(time.Second, time.Second)
		r.expect("INPUT 2", "COMPLETE 2|000", "INPUT 3", "COMPLETE 3|001", "COMPLETE 4|011")
	})
}

func TestWhatCannotBeRecognizedIsRefused(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		for _, c := range [][3]string{
			{recognizeURIs, "file:g.grxml", "407|009 uri-failure|Failed-URI: file:g.grxml"},
			{recognizeURIs, "session:none", "407|004"},
			{recognizeURIs, "builtin:grammar/date", "407|004"},
			{"RECOGNIZE|Content-Type: application/srgs", "#ABNF", "407|004"},
			{defineSRGS, "<grammar/>", "407|005"},
			{recognizeURIs + "|Speech-Language: sv", dictation, "407|010"},
			{recognizeURIs + "|Recognition-Mode: hotword", dictation, "409|hotword"},
			{recognizeURIs + "|Confidence-Threshold: 2", dictation, "404"},
			{"INTERPRET", "", "401"},
		} {
			r.ask(c[0], c[1])
			r.expect(c[2])
		}
		for i := range maxStored + 1 {
			r.sent = nil
			r.ask(fmt.Sprint(defineSRGS, i), greeting)
		}
		r.expect("407|016")
	})
}

func TestAPhraseThatCouldGoOnEarnsALongerPause(t *testing.T) {
	for _, c := range []struct {
		pause time.Duration
		want  string
	}{{time.Second, ">good morning<"}, {2 * time.Second, ">good<"}} {
		run(t, wire.Recognizer, 2, func(r *rig) {
			r.transcripts = []string{"good", "good morning"}
			r.ask(defineSRGS, "<grammar><rule id='r'>good <item repeat='0-1'>morning</item></rule></grammar>")
			r.ask(recognizeURIs, "session:g")
			r.utter(time.Second, c.pause)
			r.utter(time.Second, 2*time.Second)
			r.expect("000 success", "IN-PROGRESS", "START-OF-INPUT", "000 success|"+c.want)
		})
	}
}

func TestARefusedGrammarReplacesNothing(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.ask(defineSRGS, greeting)
		r.ask(defineSRGS, "<grammar xml:lang='sv'><rule id='r'>god morgon</rule></grammar>")
		r.ask(recognizeURIs, "session:g")
		r.expect("000 success", "407|010", "IN-PROGRESS")
	})
}

func TestADefinedGrammarCanBeNamedAfterwards(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.ask("DEFINE-GRAMMAR|Content-Type: application/srgs+xml", greeting)
		r.ask("DEFINE-GRAMMAR|Content-Type: multipart/mixed; boundary=b|Content-Id: <all>",
			"--b\nContent-Type: application/srgs+xml\n\n", greeting, "\n--b--")
		r.transcripts = []string{"good morning"}
		r.ask(recognizeURIs, "session:all")
		r.utter(time.Second, time.Second)
		r.expect("406|Content-Id|004", "000 success", "IN-PROGRESS", "START-OF-INPUT", `grammar="session:all"`)
	})
}

func TestAnEmptyDefinitionFreesTheGrammar(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.ask(defineSRGS, greeting)
		r.ask("DEFINE-GRAMMAR|Content-Id: <g>")
		r.ask(recognizeURIs, "session:g")
		r.expect("000 success", "000 success", "407|004")
	})
}

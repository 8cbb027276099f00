package resource

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/wmbridge/wmbridge/internal/format/pcm"
	"github.com/wmbridge/wmbridge/mrcp/internal/grammar"
	"github.com/wmbridge/wmbridge/mrcp/internal/wire"
)

func TestAResourceQueues64Requests(t *testing.T) {
	for name, head := range map[string]string{wire.Synthesizer: speakText, wire.Recognizer: recognizeURIs + "|Cancel-If-Queue: false"} {
		run(t, name, 2, func(r *rig) {
			for range 65 {
				r.ask(head, dictation)
			}
			r.expect(slices.Concat([]string{"IN-PROGRESS"}, slices.Repeat([]string{"PENDING"}, 63), []string{"407|queue is full"})...)
		})
	}
}

func TestASynthesizerQueues4MiB(t *testing.T) {
	run(t, wire.Synthesizer, 2, func(r *rig) {
		for range 8 {
			r.ask(speakText, "a", strings.Repeat(" ", 512<<10-1-segmentSize)) // Its sentence counts too.
		}
		r.ask(speakText, "a")
		r.expect(slices.Concat([]string{"IN-PROGRESS"}, slices.Repeat([]string{"PENDING"}, 7), []string{"407|queue is full"})...)
	})
}

func TestASessionStores64GrammarsAnd4MiB(t *testing.T) {
	for count, size := range map[int]int{64: 1, 4: 1 << 20} {
		s := store{}
		put := func(id, size int) bool { // The name counts too.
			return s.put(string(rune(id)), []named{{size: size - 1}}) == nil
		}
		for id := range count {
			if !put(id, size) {
				t.Fatalf("grammar %d of %d bytes is refused", id+1, size)
			}
		}
		if more, replaced := put(count, 1), put(0, size); more || !replaced {
			t.Errorf("with %d of %d bytes, another is taken: %t, and a replacement: %t", count, size, more, replaced)
		}
	}
}

func TestARecognitionTakes32Grammars(t *testing.T) {
	run(t, wire.Recognizer, 2, func(r *rig) {
		r.ask(recognizeURIs, strings.Repeat(dictation+"\n", 33))
		r.ask(recognizeURIs, strings.Repeat(dictation+"\n", 32))
		r.expect("407|to 32 grammars", "IN-PROGRESS")
	})
}

func TestAnUtteranceIsCutAtAMinute(t *testing.T) {
	for speech, want := range map[time.Duration]string{58 * time.Second: "000 success", 61 * time.Second: "008 success-maxtime"} {
		run(t, wire.Recognizer, 2, func(r *rig) {
			r.ask(recognizeURIs+"|Recognition-Timeout: 600000", dictation)
			r.utter(speech, 2*time.Second)
			r.expect("IN-PROGRESS", "START-OF-INPUT", want)
			r.same(fmt.Sprint(len(r.heard), len(r.heard[0]) <= 60*rate), "1 true")
		})
	}
}

func TestARecognizerQueues4MiBOfGrammars(t *testing.T) {
	for over, last := range []string{"PENDING", "407|queue is full"} {
		run(t, wire.Recognizer, 2, func(r *rig) {
			const head = "RECOGNIZE|Content-Type: application/grammar+xml|Cancel-If-Queue: false"
			compiled, err := grammar.Compile([]byte(greeting))
			if err != nil {
				r.t.Fatal(err)
			}
			padding := 512<<10 - len(greeting) - compiled.Size // Its compiled form counts too.
			for i := range 8 {
				r.ask(head, greeting, strings.Repeat(" ", padding+i/7*over))
			}
			r.expect(slices.Concat([]string{"IN-PROGRESS"}, slices.Repeat([]string{"PENDING"}, 6), []string{last})...)
		})
	}
}

func TestTheNewest30SecondsOfSoundAreKeptBetweenRecognitions(t *testing.T) {
	for silence, want := range map[time.Duration]string{29 * time.Second: "[50 50]", 29*time.Second + pcm.Frame: "[50 49]"} {
		run(t, wire.Recognizer, 2, func(r *rig) {
			r.ask(recognizeURIs, dictation)
			r.utter(time.Second, time.Second)
			r.utter(time.Second, silence)
			r.ask(recognizeURIs, dictation)
			r.wait(time.Second)
			r.same(fmt.Sprint(r.speechHeard()), want)
		})
	}
}

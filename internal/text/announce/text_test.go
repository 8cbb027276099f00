package announce

import (
	"strings"
	"testing"
)

func TestSSMLIsCheckedAndItsWordsAreTheCaption(t *testing.T) {
	for document, want := range map[string]string{
		`<?xml version="1.0" encoding="ISO-8859-1"?><speak xmlns="http://www.w3.org/2001/10/synthesis"><metadata>no</metadata>` +
			`<s>Fish &amp; <emphasis>chip</emphasis>s</s><s>at<break/><sub alias="noon">12</sub></s></speak>` + "\n": "Fish & chips at 12",
		`<speak><p>One.</p>Two.</speak>`: "One. Two.",
		`<speak>a<b></speak>`:            "not well formed",
		`<speak>a`:                       "not well formed",
		`<p>a</p>`:                       "one <speak>",
		`hello`:                          "one <speak>",
		`<speak>a</speak><speak/>`:       "one <speak>",
		strings.Repeat(" ", 1+1<<15):     "at most",
	} {
		if text, err := SSML(document); text.words != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%.50q gives %q and %v", document, text.words, err)
		}
	}
}

func TestALongTextBecomesSeveralCues(t *testing.T) {
	text, err := Plain("Yes. The meeting resumes at two in the hall. Please take your seats, and turn off all telephones, pagers and radios.")
	const want = "Yes. The meeting resumes at two in the hall.|Please take your seats, and turn off all telephones, pagers and|radios."
	if got := strings.Join(text.cues(), "|"); err != nil || got != want {
		t.Errorf("got %q and %v", got, err)
	}
}

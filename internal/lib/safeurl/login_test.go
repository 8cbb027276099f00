package safeurl

import "testing"

func TestCheckLoginTellsASplitPasswordFromAnAtSignInAPath(t *testing.T) {
	for s, split := range map[string]bool{
		"http://enc:p@ss#2@127.0.0.1:8081/radio":   true,
		"http://enc:p@ss/2@host":                   true,
		"http://enc:p@ss?2@host/radio":             true,
		"http://enc:p@ss.word/2@media.example/a":   true,
		"http://enc:p@ss:80/2@host:8080/a":         true,
		"http://enc:p@ss:80#2@host/a":              true,
		"http://enc:12/x@host/a":                   true,
		"http://j.doe:/x@host/a":                   true,
		"http://STUDIO/enc:secret@host/a":          true,
		"http://enc:p@ss@host/a":                   false,
		"http://enc:p%40ss%232@host/a":             false,
		"http://enc:secret@[::1]:80/a?to=me@a.org": false,
		"http://enc:secret@media.example/a@b":      false,
		"http://server:8080/live@2":                false,
		"http://127.0.0.1:8080/a@b.wmv":            false,
		"https://host/run/@cf/whisper":             false,
		"sip:mrcp@host:8060":                       false,
		"":                                         false,
	} {
		if err := CheckLogin(s); (err != nil) != split {
			t.Errorf("%s gives %v", s, err)
		}
	}
}

func TestLoginInPathLeavesDrivesAlone(t *testing.T) {
	for path, want := range map[string]bool{
		"/etc/a:secret@host/live": true, "enc:se/cret@host": true, "smb://enc:secret@nas/share": true,
		`C:\media\a@b.wmv`: false, "/etc/C:/media/a@b.wmv": false, "a@b:c.wmv": false,
	} {
		if got := LoginInPath(path); got != want {
			t.Errorf("%s gives %v", path, got)
		}
	}
}

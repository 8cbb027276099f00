package scheme

import (
	"flag"
	"maps"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestResponseMatchesTheExampleOfRFC2617(t *testing.T) {
	d := Digest{
		Realm: "testrealm@host.com", Nonce: "dcd98b7102dd2f0e8b11d0f600bfb0c093", Method: "GET", URI: "/dir/index.html",
		QOP: "auth", Count: "00000001", ClientNonce: "0a4f113b",
	}
	if got := d.Response("Mufasa", "Circle Of Life"); got != "6629fae49393a05397450978507c4ef1" {
		t.Errorf("got %s", got)
	}
}

func TestOneHeaderMayHoldSeveralChallenges(t *testing.T) {
	got, err := Parse(`Negotiate, NTLM TlRM==, Digest Realm = "a, b",qop=auth, Basic realm=""`)
	want := []Value{
		{Scheme: "negotiate", Params: map[string]string{}},
		{Scheme: "ntlm", Token: "TlRM==", Params: map[string]string{}},
		{Scheme: "digest", Params: map[string]string{"realm": "a, b", "qop": "auth"}},
		{Scheme: "basic", Params: map[string]string{"realm": ""}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestAmbiguousHeadersAreRefused(t *testing.T) {
	for _, header := range []string{`a=b`, `Digest a=b, =c`, `Digest uri=a, URI=b`, `Digest a="b\"`} {
		if got, err := Parse(header); err == nil {
			t.Errorf("%s gives %+v", header, got)
		}
	}
}

func TestAnyQuotedParametersSurviveARoundTrip(t *testing.T) {
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		_ = seed.Value.Set("1")
	}
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.MapOfN(rapid.StringMatching(`[a-z]{1,8}`), rapid.StringMatching(`[\\",= a-zé]{0,20}`), 0, 10).Draw(t, "params")
		header := "Digest "
		for _, name := range slices.Sorted(maps.Keys(want)) {
			header += name + "=" + Quote(want[name]) + rapid.SampledFrom([]string{",", ", ", " ,\t"}).Draw(t, "comma")
		}
		if got, err := Parse(header); err != nil || len(got) != 1 || !maps.Equal(got[0].Params, want) {
			t.Fatalf("%s gives %+v and %v", header, got, err)
		}
	})
}

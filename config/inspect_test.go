package config

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// newPEM gives a self-signed certificate and its key.
func newPEM(t *testing.T, lasts time.Duration) []byte {
	t.Helper()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(lasts)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	key, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		t.Fatal(err)
	}
	return append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
}

func TestInspectFindsACertificateThatWillNotWork(t *testing.T) {
	files := map[string][]byte{
		"good.pem": newPEM(t, day), "other.pem": newPEM(t, day), "old.pem": newPEM(t, -day), "a.PFX": {0x30, 0x82}, "a.cer": {0x30, 0x82},
		"locked.pem": pem.EncodeToMemory(&pem.Block{Type: "ENCRYPTED PRIVATE KEY", Bytes: []byte{0x30}}),
	}
	const https = "\nlisten: {https: 8443}"
	for text, want := range map[string]string{
		"tls: {cert: good.pem, key: good.pem}" + https:      "",
		"tls:\n  key: good.pem\n  cert: none.pem" + https:   "s.yaml:3: tls.cert: is none.pem, which does not exist",
		"tls: {cert: a.PFX, key: good.pem}" + https:         "s.yaml:1: tls.cert: is a .pfx",
		"tls: {cert: a.cer, key: good.pem}" + https:         "is not a PEM file",
		"tls: {cert: good.pem, key: other.pem}" + https:     "does not match",
		"tls: {cert: good.pem, key: locked.pem}" + https:    "tls.key: has a passphrase",
		"tls: {cert: old.pem, key: old.pem}" + https:        "expired on",
		"tls: {cert: good.pem, key: good.pem}\nlog: {}\n\n": "no effect until a port takes TLS",
	} {
		file := writeFile(t, text)
		for name, data := range files {
			if err := os.WriteFile(filepath.Join(filepath.Dir(file), name), data, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		wantWarning(t, Options{File: file, Inspect: true}, want)
	}
	wantParts(t, refusal(t, Options{File: writeFile(t, "tls: {cert: a.pfx}"+https)}), "s.yaml:1: tls.cert: is a .pfx")
}

func TestInspectFindsWaysAroundAPlayLogin(t *testing.T) {
	const (
		viewer = "users:\n  - {name: v, password: a, can: play}\n"
		guest  = "listen: {admin: off}\nusers: [{name: g, password: a, can: play, points: [archive]}]\n"
		// The recorder's folder for the point "live", as docs/reference/recording.md has it.
		liveFolder = "rec/live-247610f4dedd4ab7"
	)
	points := func(directory, live string) string {
		return "points:\n  archive: {directory: " + directory + "}\n  live: " + live + "\n"
	}
	const recorded = "{record: {dir: rec}}"
	for text, want := range map[string]string{
		viewer: "s.yaml:2: users[0].can: playing takes a login, but the admin port takes none",
		viewer + "  - {name: o, password: a, can: admin}":           "",
		viewer + "listen: {admin: off}\n" + points("rec", recorded): "",
		points("rec", recorded):                                     "",

		guest + points("rec", recorded):                      `s.yaml:4: points.archive.directory: holds the recordings of point "live", which user "g"`,
		guest + points(".", recorded):                        "holds the recordings",
		guest + points(liveFolder, recorded):                 "holds the recordings",
		guest + points("link", recorded):                     "holds the recordings",
		guest + points(".", "{directory: rec}"):              `holds the files of point "live"`,
		guest + points(".", "{record: {dir: .private/rec}}"): "",
		guest + points("rec", "{record: {dir: rec2}}"):       "",
		guest + points("rec/public", recorded):               "",

		guest + "auto_points: true\npoint_defaults: " + recorded + "\npoints: {archive: {directory: rec}}": "recordings of the points that a push makes",
	} {
		t.Run(text, func(t *testing.T) {
			file := writeFile(t, text)
			for _, dir := range []string{liveFolder, "rec/public"} {
				if err := os.MkdirAll(filepath.Join(filepath.Dir(file), dir), 0o700); err != nil {
					t.Fatal(err)
				}
			}
			if err := os.Symlink("rec", filepath.Join(filepath.Dir(file), "link")); err != nil {
				t.Skip("this user can't make links:", err)
			}
			wantWarning(t, Options{File: file, Inspect: true}, want)
		})
	}
}

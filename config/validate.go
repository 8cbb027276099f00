package config

import (
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

// Validate reports everything wrong with c, one problem per line. [Load] already
// does this. Call it on a Config that was built or changed in code.
func (c *Config) Validate() error { return c.problems().err() }

func (c *Config) problems() problems {
	var ps problems
	ps.checkTags(configField, reflect.ValueOf(*c), nil)
	ps.checkPorts(c.Listen)
	ps.checkTLS(c)
	ps.checkUsers(c.Users)
	ps.checkOpenPush(c)
	ps.checkAdmin(c)
	ps.checkSpeech(c.Speech)
	ps.checkPoints(c)
	return ps.withoutInherited()
}

// checkTags validates v, and everything under it, against the schema.
func (ps *problems) checkTags(f field, v reflect.Value, p keyPath) {
	if !f.allowedAt(p) && !v.IsZero() {
		ps.add("", p, "is not allowed here; set it on a point, as %s", keyPath{pointsKey, anyName}.with(p[1:]...))
		return
	}
	if f.tag.Get("required") != "" && v.Len() == 0 {
		ps.add("", p, "%v%s", errEmpty, choicesHint(f))
		return
	}
	switch f.shape() {
	case scalar:
		if err := f.check(v); err != nil {
			ps.add("", p, "%v", err)
		}
	case section:
		for _, c := range f.children() {
			ps.checkTags(c, v.Field(c.index), p.with(c.key))
		}
	case files:
		if v.Len() > maxPluginFiles {
			ps.add("", p, "has %d files, and the limit is %d", v.Len(), maxPluginFiles)
		}
		fallthrough
	case named:
		for _, name := range sortedKeys(v) {
			ps.checkTags(f.elem(), v.MapIndex(name), p.with(name.String()))
		}
	case list:
		for i := range v.Len() {
			ps.checkTags(f.elem(), v.Index(i), p.item(i))
		}
	case free:
	}
}

func choicesHint(f field) string {
	if choices := strings.Fields(f.tag.Get("oneof")); len(choices) > 0 {
		return "; list " + either(choices)
	}
	return ""
}

func sortedKeys(m reflect.Value) []reflect.Value {
	keys := m.MapKeys()
	slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) })
	return keys
}

func (ps *problems) checkPorts(l Listen) {
	if l.HTTP == Off {
		ps.add("", keyPath{"listen", "http"}, "cannot be off: encoders push to it")
	}
	if l.RTP > 0 && l.RTP%2 != 0 {
		ps.add("", keyPath{"listen", "rtp"}, "%d is odd; RTP takes an even port, and RTCP the next", l.RTP)
	}
	if l.SIP != Off && l.MSRP == Off && l.MSRPS == Off {
		ps.add("", keyPath{"listen", "sip"}, "sets up MSRP sessions, and needs listen.msrp or listen.msrps")
	}
	usual := Default().Listen
	ps.checkDistinct(keyPath{"listen"}, []listener{
		{"http", l.HTTP, usual.HTTP}, {"rtsp", l.RTSP, usual.RTSP}, {"admin", l.Admin, usual.Admin},
		{"https", l.HTTPS, usual.HTTPS}, {"rtsps", l.RTSPS, usual.RTSPS},
		{"msrp", l.MSRP, usual.MSRP}, {"msrps", l.MSRPS, usual.MSRPS}, {"sip", l.SIP, usual.SIP},
	})
}

func (ps *problems) checkTLS(c *Config) {
	if c.TLS.Cert != "" && c.TLS.Key != "" {
		return
	}
	if isPFX(c.TLS.Cert) && c.servesTLS() {
		ps.add("", keyPath{"tls", "cert"}, "%s", pfxAdvice)
	}
	for _, l := range []listener{{key: "https", port: c.Listen.HTTPS}, {key: "rtsps", port: c.Listen.RTSPS}, {key: "msrps", port: c.Listen.MSRPS}} {
		if l.port != Off {
			ps.add("", keyPath{"listen", l.key}, "needs tls.cert and tls.key")
		}
	}
}

type listener struct {
	key         string
	port, usual Port
}

// checkDistinct checks that the TCP ports of a section all differ.
func (ps *problems) checkDistinct(at keyPath, tcp []listener) {
	for i, a := range tcp {
		for _, b := range tcp[:i] {
			if a.port <= 0 || a.port != b.port {
				continue
			}
			// Blame the port that was changed from its default, since that has
			// an origin to show.
			moved, other := a, b
			if a.port == a.usual {
				moved, other = b, a
			}
			ps.add("", at.with(moved.key), "port %d is also %s; each needs its own", a.port, at.with(other.key))
		}
	}
}

func (ps *problems) checkUsers(users []User) {
	at := keyPath{"users"}
	seen := map[string]int{}
	for i, u := range users {
		ps.checkPassword(u, at.item(i))
		folded := bridge.FoldName(u.Name)
		if first, ok := seen[folded]; !ok {
			seen[folded] = i
		} else if checkLogin(u.Name) == nil {
			ps.add("", at.item(i).with("name"), "%s is also the name of %s; names match in any letter case", quote(u.Name), at.item(first))
		}
	}
}

func (ps *problems) checkPassword(u User, at keyPath) {
	switch {
	case u.Password == "" && u.PasswordHash == "":
		ps.add("", at.with("password"), "%v, unless password_hash is set", errEmpty)
	case u.Password != "" && u.PasswordHash != "":
		ps.add("", at.with("password_hash"), "replaces password; keep only one of the two")
	case u.PasswordHash != "":
		if _, err := passhash.Parse(u.Name, string(u.PasswordHash)); err != nil {
			ps.add("", at.with("password_hash"), "%v", err)
		}
	}
}

func (ps *problems) checkOpenPush(c *Config) {
	host := c.Listen.Host
	if c.guards(RightPush) || c.AllowOpenPush || isLoopback(host) || checkHost(host) != nil {
		return
	}
	ps.add("", keyPath{"listen", "host"}, "%s lets anyone on the network push without a login; "+
		`add a user with "can: [push]" under users, or put "allow_open_push: true" in the settings file`, host)
}

// isLoopback reports whether host is a loopback address or localhost. It
// resolves no names, since their addresses can change after the check.
func isLoopback(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.IsLoopback()
	}
	return strings.EqualFold(host, "localhost")
}

func (ps *problems) checkPoints(c *Config) {
	if limit := c.Limits.Points; limit > 0 && len(c.Points) > limit {
		ps.add("", keyPath{"limits", "points"}, "is %d, but %d points are listed", limit, len(c.Points))
	}
	ps.checkTranscode(c.PointDefaults.Transcode, keyPath{defaultsKey, "transcode"})
	ps.checkVariants(c.PointDefaults, keyPath{defaultsKey})
	ps.checkPointSpeech(c.PointDefaults, keyPath{defaultsKey})
	seen := map[string]string{}
	for _, name := range c.pointNames() {
		at := keyPath{pointsKey, name}
		ps.checkTranscode(c.Points[name].Transcode, at.with("transcode"))
		ps.checkVariants(c.Points[name], at)
		ps.checkPointSpeech(c.Points[name], at)
		ps.checkPointSource(c.Points[name], at)
		clean, err := bridge.CleanName(name)
		if err != nil {
			ps.add("", keyPath{pointsKey}, "%v", err)
			continue
		}
		folded := bridge.FoldName(clean)
		if first, ok := seen[folded]; ok {
			ps.add("", at, "is also listed as %s; names match in any letter case", quote(first))
		}
		seen[folded] = name
	}
}

func (ps *problems) checkTranscode(t Transcode, at keyPath) {
	if t.Engine == EngineEmbedded && t.Video.Encoder != EncoderAuto && t.Video.Encoder != "libx264" {
		ps.add("", at.with("video", "encoder"), "%s needs engine ffmpeg; the embedded engine has only libx264", quote(t.Video.Encoder))
	}
	if t.Audio.Channels == 6 && t.Audio.Codec != AAC {
		ps.add("", at.with("audio", "channels"), "6 needs codec aac, not %s", t.Audio.Codec)
	}
}

// withoutInherited removes each problem of a point that only repeats one in
// point_defaults.
func (ps problems) withoutInherited() problems {
	inDefaults := map[[2]string]bool{}
	for _, p := range ps {
		if p.path[0] == defaultsKey {
			inDefaults[[2]string{p.path[1:].id(), p.text}] = true
		}
	}
	return slices.DeleteFunc(ps, func(p problem) bool {
		_, rest, ok := p.path.inPoint()
		return ok && inDefaults[[2]string{rest.id(), p.text}]
	})
}

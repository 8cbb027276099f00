package config

import (
	"fmt"
	"io"
	"log/slog"
	"slices"
)

// User is a login. Once any user has a right, using that right needs a login.
type User struct {
	// Name must be unique, ignoring letter case.
	Name     string `koanf:"name" form:"login" literal:"true"`
	Password Secret `koanf:"password" literal:"true"`
	// PasswordHash is what "wmbridge hash" prints. Set either it or Password.
	PasswordHash Secret  `koanf:"password_hash"`
	Can          []Right `koanf:"can" required:"true" oneof:"push play admin caption announce"`
	// Points limits Can to the points with these names. Empty means every point.
	Points []string `koanf:"points" form:"point"`
}

// Right is something a user may do.
type Right string

// The rights.
const (
	RightPush Right = "push"
	RightPlay Right = "play"
	// RightAdmin allows use of the admin port.
	RightAdmin Right = "admin"
	// RightCaption and RightAnnounce allow sending text by MSRP. Until a user
	// has one of them, only loopback peers and the admin API may send it.
	RightCaption  Right = "caption"
	RightAnnounce Right = "announce"
)

// granted reports whether some user has a right.
func (c *Config) granted(right Right) bool {
	return slices.ContainsFunc(c.Users, func(u User) bool { return slices.Contains(u.Can, right) })
}

// guards reports whether a right needs a login, or is denied to everyone because
// a reload has removed its last user.
func (c *Config) guards(right Right) bool {
	return c.granted(right) || slices.Contains(c.wasGuarded, right)
}

// inheritGuards records whether running guards the rights push and admin, which
// must be guarded on a port beyond loopback. running may be nil.
func (c *Config) inheritGuards(running *Config) {
	for _, right := range []Right{RightPush, RightAdmin} {
		if running != nil && running.guards(right) {
			c.wasGuarded = append(c.wasGuarded, right)
		}
	}
}

// Secret is a string that fmt, slog and encoding/json show as a placeholder.
// Convert it to string for its value. fmt can't hide one that it reaches
// through an unexported struct field.
type Secret string

const hidden = "(hidden)"

// String returns the placeholder.
func (Secret) String() string { return hidden }

// Format writes the placeholder, whatever the verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, hidden) }

// LogValue returns the placeholder.
func (Secret) LogValue() slog.Value { return slog.StringValue(hidden) }

// MarshalText returns the placeholder.
func (Secret) MarshalText() ([]byte, error) { return []byte(hidden), nil }

package rtsp

import (
	"errors"
	"net/url"
	"strings"
)

// Variant is what a URL's query asks for, as in rtsp://host/live?rendition=360p&audio=opus.
// The values are the player's own text, in lower case. Each is empty if it was not given.
type Variant struct {
	Rendition string
	Audio     string
}

// ErrNoVariant means that a point has no such rendition or audio codec.
var ErrNoVariant = errors.New("no such variant")

// variantOf returns the variant in a URL's query.
func variantOf(rawQuery string) Variant {
	// Players append a slash, or a track's name, to the whole URL.
	query, _ := url.ParseQuery(strings.ToLower(rawQuery)) // The pairs that can be read still count.
	value := func(key string) string {
		v, _, _ := strings.Cut(query.Get(key), "/")
		return v
	}
	return Variant{Rendition: value("rendition"), Audio: value("audio")}
}

package wmsp

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/internal/format/framing"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// MaxDocumentSize is the limit on DocumentError.Body, in bytes.
const MaxDocumentSize = 256 << 10

// DocumentError reports a response that is not a stream. It may be a playlist,
// such as ASX.
type DocumentError struct {
	URL         *url.URL // after any redirects
	ContentType string
	Body        []byte // at most MaxDocumentSize
}

func (e *DocumentError) Error() string {
	return fmt.Sprintf("the server sent %.60q, which is no Windows Media stream", e.ContentType)
}

// checkResponse returns an error unless body holds MS-WMSP packets or plain ASF.
// It sniffs the body, since servers send both streams and playlists with any
// content type.
func checkResponse(res *http.Response, body *bufio.Reader) (plain bool, err error) {
	contentType, _, _ := mime.ParseMediaType(res.Header.Get("Content-Type"))
	if res.StatusCode != http.StatusOK {
		reason := ""
		if text, err := io.ReadAll(io.LimitReader(body, maxReasonLength)); err == nil && contentType == "text/plain" {
			reason = ": " + string(text)
		}
		return false, fmt.Errorf("the server answered %s", inbound.Printable(res.Status+reason, 2*maxReasonLength))
	}
	start, _ := body.Peek(len(asfStart)) // the next read returns any error again
	switch {
	case string(start) == asfStart:
		return true, nil
	case framing.StartsStream(start), contentType == "application/vnd.ms.wms-hdr.asfv1", contentType == "application/x-mms-framed":
		return false, nil
	}
	document := &DocumentError{URL: res.Request.URL, ContentType: contentType}
	start, _ = body.Peek(body.Buffered())
	if !mayBePlaylist(start, contentType) {
		document.Body = bytes.Clone(start) // the rest may never end
	} else if document.Body, err = io.ReadAll(io.LimitReader(body, MaxDocumentSize)); err != nil {
		return false, fmt.Errorf("reading the server's %.60q: %w", contentType, err)
	}
	return false, document
}

var (
	// foreignMedia matches content types that a playlist should not have.
	foreignMedia  = regexp.MustCompile(`^(audio|video|image|multipart)/`)
	playlistStart = regexp.MustCompile(`(?i)^\s*([<\[;#]|asf |[a-z]+://|$)`)
)

// mayBePlaylist reports whether start looks like text, rather than other media
// such as MP3.
func mayBePlaylist(start []byte, contentType string) bool {
	for _, mark := range []string{"\uFEFF", "\xFF\xFE", "\xFE\xFF"} {
		if bytes.HasPrefix(start, []byte(mark)) {
			return true
		}
	}
	// With its zero bytes removed, UTF-16 that starts with ASCII looks like
	// ASCII.
	text := bytes.ReplaceAll(start[:min(len(start), 32)], []byte{0}, nil)
	isBinary := func(b byte) bool { return b < '\t' || b > '\r' && b < '\x1a' }
	switch {
	case len(text) == 0 || text[0] > '~' || slices.ContainsFunc(text, isBinary):
		return false
	case foreignMedia.MatchString(contentType) && !strings.Contains(contentType, "-ms-"):
		return playlistStart.Match(text)
	}
	return true
}

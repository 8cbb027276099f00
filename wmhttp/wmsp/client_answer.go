package wmsp

import (
	"bufio"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"

	"github.com/wmbridge/wmbridge/internal/inbound"
)

// MaxDocumentSize is how much of a document is read.
const MaxDocumentSize = 256 << 10

// DocumentError is an answer that is no stream. It may be a playlist, such as ASX.
type DocumentError struct {
	URL         *url.URL // after any redirects
	ContentType string
	Body        []byte // at most MaxDocumentSize
}

func (e *DocumentError) Error() string {
	return fmt.Sprintf("the server sent %.60q, and is no Windows Media server", e.ContentType)
}

// checkResponse returns nil if body holds the protocol's packets.
func checkResponse(res *http.Response, body *bufio.Reader) error {
	contentType, _, _ := mime.ParseMediaType(res.Header.Get("Content-Type"))
	if res.StatusCode != http.StatusOK {
		reason := ""
		if text, err := io.ReadAll(io.LimitReader(body, maxReasonLength)); err == nil && contentType == "text/plain" {
			reason = ": " + string(text)
		}
		return fmt.Errorf("the server answered %s", inbound.Printable(res.Status+reason, 2*maxReasonLength))
	}
	if contentType == "application/vnd.ms.wms-hdr.asfv1" || contentType == "application/x-mms-framed" {
		return nil
	}
	// Streams and playlists alike come as application/octet-stream and video/x-ms-asf.
	if first, err := body.Peek(1); err == nil && first[0]&0x7F == '$' {
		return nil
	}
	document, err := io.ReadAll(io.LimitReader(body, MaxDocumentSize))
	if err != nil {
		return err
	}
	return &DocumentError{URL: res.Request.URL, ContentType: contentType, Body: document}
}

// Package content converts between plain text and the bodies of MSRP messages.
package content

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/wmbridge/wmbridge/internal/text/msrp"
	"github.com/wmbridge/wmbridge/internal/text/msrp/sdp"
)

const (
	typeText        = "text/plain"
	typeCPIM        = "message/cpim"
	typeMixed       = "multipart/mixed"
	typeAlternative = "multipart/alternative"

	maxDepth = 8  // of nested CPIM and multipart wrappers
	maxParts = 64 // in a message
)

// Types lists the media types that Text can read, for the SDP attribute
// accept-types.
var Types = sdp.Types{typeText, typeCPIM, typeMixed, typeAlternative}

// Screen returns an error for a media type that Text can't read.
func Screen(contentType string) error {
	if !Types.Has(contentType) {
		return unsupported(fmt.Sprintf("%.50q is not taken; send %s", contentType, strings.Join(Types, ", ")))
	}
	return nil
}

func unsupported(why string) error { return msrp.Refuse(msrp.StatusUnsupportedType, why) }

func malformed(what string, err error) error {
	return msrp.Refuse(msrp.StatusBadRequest, what+" is malformed: "+err.Error())
}

// Text returns the text of a message, which is not sanitised and may hold any
// bytes. Its errors have the type msrp.Status.
func Text(m msrp.Message) (string, error) {
	return new(reader).text(entity{contentType: m.Type, body: m.Body}, 0)
}

// entity is a body with its MIME fields.
type entity struct {
	contentType, encoding string
	body                  []byte
}

type reader struct{ parts int }

func (r *reader) text(e entity, depth int) (string, error) {
	r.parts++
	if depth > maxDepth || r.parts > maxParts {
		return "", msrp.Refuse(msrp.StatusStop, fmt.Sprintf("the message is over the limit of %d parts, %d deep", maxParts, maxDepth))
	}
	contentType := cmp.Or(e.contentType, typeText) // RFC 2045 5.2
	if err := Screen(contentType); err != nil {
		return "", err
	}
	name, params, err := mime.ParseMediaType(contentType)
	if err != nil {
		return "", malformed("Content-Type", err)
	}
	body, err := e.decoded()
	if err != nil {
		return "", err
	}
	switch name {
	case typeText:
		return toUTF8(body, params["charset"])
	case typeCPIM:
		if e, err = unwrap(body); err != nil {
			return "", err
		}
		return r.text(e, depth+1)
	}
	return r.multipart(multipart.NewReader(bytes.NewReader(body), params["boundary"]), name == typeAlternative, depth)
}

// multipart joins the parts that are text. For multipart/alternative it returns
// the last such part (RFC 2046 5.1.4).
func (r *reader) multipart(parts *multipart.Reader, alternatives bool, depth int) (string, error) {
	var texts []string
	for {
		part, err := parts.NextRawPart()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is a body that lacks its last boundary.
			break
		}
		var body []byte
		if err == nil {
			body, err = io.ReadAll(part)
		}
		if err != nil {
			return "", malformed("the multipart body", err)
		}
		text, err := r.text(entity{part.Header.Get("Content-Type"), part.Header.Get("Content-Transfer-Encoding"), body}, depth+1)
		switch refusal, _ := errors.AsType[msrp.Status](err); {
		case refusal.Code == msrp.StatusUnsupportedType:
		case err != nil:
			return "", err
		case alternatives:
			texts = []string{text}
		default:
			texts = append(texts, text)
		}
	}
	if texts == nil {
		return "", unsupported("no part of the message is text/plain that can be read")
	}
	return strings.Join(texts, "\n"), nil
}

func (e entity) decoded() ([]byte, error) {
	var r io.Reader = bytes.NewReader(e.body)
	switch strings.ToLower(e.encoding) {
	case "", "7bit", "8bit", "binary":
		return e.body, nil
	case "base64":
		r = base64.NewDecoder(base64.StdEncoding, r)
	case "quoted-printable":
		r = quotedprintable.NewReader(r)
	default:
		return nil, unsupported(fmt.Sprintf("the transfer encoding %.40q is not known", e.encoding))
	}
	b, err := io.ReadAll(r)
	if err != nil {
		return nil, malformed("a part's "+e.encoding, err)
	}
	return b, nil
}

// toUTF8 converts text from charset. With no charset it assumes UTF-8, which is
// what clients send.
func toUTF8(b []byte, charset string) (string, error) {
	if charset != "" && !strings.EqualFold(charset, "us-ascii") {
		encoding, err := htmlindex.Get(charset)
		if err == nil {
			b, _, err = transform.Bytes(unicode.BOMOverride(encoding.NewDecoder()), b)
		}
		if err != nil {
			return "", unsupported(fmt.Sprintf("the charset %.40q is not known", charset))
		}
	}
	return strings.TrimPrefix(string(b), "\uFEFF"), nil
}

package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"strings"

	"golang.org/x/text/encoding/ianaindex"
)

const maxParts = 64

// Part is a body, or one part of a multipart body.
type Part struct {
	Type    string // in lower case, as version 2 names it
	Charset string
	ID      string // the Content-Id, without angle brackets
	Body    []byte
}

// Parts returns the content of m (RFC 4463 5.4.4).
func (m *Message) Parts() ([]Part, error) {
	contentType := m.Header.Get(ContentType)
	if name := MediaType(contentType); name != "multipart/mixed" && name != "multi-part/mixed" {
		return []Part{newPart(contentType, m.Header.Get("Content-Id"), m.Body)}, nil
	}
	_, params, err := mime.ParseMediaType(contentType)
	if err != nil {
		return nil, fmt.Errorf("the multipart type: %w", err)
	}
	// RFC 4463 8.5.1 counts the two hyphens as part of the boundary.
	boundary := params["boundary"]
	if !bytes.Contains(m.Body, []byte("--"+boundary)) {
		boundary = strings.TrimPrefix(boundary, "--")
	}
	// It also closes the body with a plain delimiter.
	body := bytes.TrimRight(m.Body, "\r\n")
	if bytes.HasSuffix(body, []byte("\n--"+boundary)) {
		body = append(bytes.Clone(body), "--"...)
	}
	var parts []Part
	for r := multipart.NewReader(bytes.NewReader(body), boundary); len(parts) <= maxParts; {
		part, err := r.NextPart()
		if errors.Is(err, io.EOF) && len(parts) > 0 {
			return parts, nil
		}
		var content []byte
		if err == nil {
			content, err = io.ReadAll(part)
		}
		if err != nil {
			return nil, fmt.Errorf("the multipart body: %w", err)
		}
		// The reader has undone quoted-printable, and removed the field.
		switch encoding := strings.ToLower(part.Header.Get("Content-Transfer-Encoding")); encoding {
		case "", "7bit", "8bit", "binary":
		default:
			return nil, fmt.Errorf("the transfer encoding %.40q is not supported", encoding)
		}
		parts = append(parts, newPart(part.Header.Get(ContentType), part.Header.Get("Content-Id"), content))
	}
	return nil, fmt.Errorf("the body has over %d parts", maxParts)
}

func newPart(contentType, id string, body []byte) Part {
	return Part{
		Type:    MediaType(V2Type(contentType)),
		Charset: strings.Trim(Param(contentType, "charset"), `"`),
		ID:      strings.Trim(id, "<>"),
		Body:    body,
	}
}

// URIs returns the lines of a text/uri-list that are not comments.
func (p Part) URIs() []string {
	var uris []string
	for _, line := range strings.FieldsFunc(string(p.Body), func(r rune) bool { return r == '\r' || r == '\n' }) {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' {
			uris = append(uris, line)
		}
	}
	return uris
}

// Text returns the part in UTF-8.
func (p Part) Text() (string, error) {
	r, err := Decode(p.Charset, bytes.NewReader(p.Body))
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(r)
	return strings.ToValidUTF8(string(text), "\uFFFD"), err
}

// Decode turns text in a character set into UTF-8. It suits [encoding/xml.Decoder].
func Decode(charset string, r io.Reader) (io.Reader, error) {
	if charset == "" {
		return r, nil
	}
	encoding, err := ianaindex.IANA.Encoding(charset)
	if err != nil || encoding == nil {
		return nil, fmt.Errorf("the character set %.40q is not supported", charset)
	}
	return encoding.NewDecoder().Reader(r), nil
}

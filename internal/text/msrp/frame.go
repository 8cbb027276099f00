// Package msrp implements an endpoint of the Message Session Relay Protocol (RFC
// 4975). It knows nothing of points or SIP, and opens no connections itself.
package msrp

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"

	"github.com/wmbridge/wmbridge/internal/lib/inbound"
)

// MaxMessageSize bounds a message, in bytes.
const MaxMessageSize = 1 << 20

const (
	methodSend   = "SEND"
	methodReport = "REPORT"

	// The flags of an end-line.
	flagEnd   = '$'
	flagMore  = '+'
	flagAbort = '#'

	hyphens    = "-------"
	maxComment = 200
)

// The status codes of RFC 4975 10.
const (
	StatusOK              = 200
	StatusBadRequest      = 400
	StatusForbidden       = 403
	StatusTimeout         = 408
	StatusStop            = 413
	StatusUnsupportedType = 415
	StatusNoSession       = 481
	StatusUnknownMethod   = 501
	StatusBoundElsewhere  = 506
)

// Status is the code and comment of a response or a REPORT. As an error it
// refuses a request.
type Status struct {
	Code    int
	Comment string
}

var success = Status{StatusOK, "OK"}

// Refuse returns a refusal with a comment that says why.
func Refuse(code int, why string) Status { return Status{code, inbound.Printable(why, maxComment)} }

func (s Status) Error() string {
	if s.Comment == "" {
		return fmt.Sprintf("%03d", s.Code)
	}
	return fmt.Sprintf("%03d %s", s.Code, s.Comment)
}

// statusOf returns the status for err: 200 for nil, and 403 for an error that is
// not a Status.
func statusOf(err error) Status {
	if err == nil {
		return success
	}
	if s, ok := errors.AsType[Status](err); ok {
		return s
	}
	return Refuse(StatusForbidden, err.Error())
}

// FailureReport says which responses a sender wants (RFC 4975 7.1.4).
type FailureReport string

// The values of Failure-Report.
const (
	FailureYes     FailureReport = "" // the default
	FailurePartial FailureReport = "partial"
	FailureNo      FailureReport = "no"
)

// unknown is "*" in a Byte-Range.
const unknown = -1

// byteRange counts from 1. Its zero value stands for no Byte-Range field.
type byteRange struct{ start, end, total int }

var rangeSyntax = regexp.MustCompile(`^(\d+)-(\d+|\*)/(\d+|\*)$`)

func parseRange(s string) (byteRange, error) {
	m := rangeSyntax.FindStringSubmatch(s)
	if m == nil {
		return byteRange{}, errors.New("it must be START-END/TOTAL")
	}
	number := func(digits string) int {
		if digits == "*" {
			return unknown
		}
		n, _ := strconv.ParseUint(digits, 10, 64) // On overflow ParseUint returns the maximum, which is fine.
		return int(min(n, math.MaxInt32))
	}
	r := byteRange{number(m[1]), number(m[2]), number(m[3])}
	switch {
	case r.start < 1:
		return byteRange{}, errors.New("the first byte is number 1")
	case r.end != unknown && r.end < r.start-1:
		return byteRange{}, errors.New("it ends before it starts")
	}
	return r, nil
}

func (r byteRange) String() string {
	number := func(n int) string {
		if n == unknown {
			return "*"
		}
		return strconv.Itoa(n)
	}
	return number(r.start) + "-" + number(r.end) + "/" + number(r.total)
}

// head is the start line and header fields of a request or a response.
type head struct {
	id       string // the transaction ID
	method   string // empty in a response
	status   Status // of a response, or of a report in the namespace 000
	to, from Path

	messageID   string
	span        byteRange
	success     bool
	failure     FailureReport
	contentType string // empty if there is no body

	// invalid is the first error in the header fields. The connection stays
	// usable after it.
	invalid error
}

// appendTo appends h to b, with the empty line that precedes a body if there is
// one.
func (h *head) appendTo(b []byte) []byte {
	field := func(name, value string) {
		if value != "" {
			b = append(b, name+": "+value+"\r\n"...)
		}
	}
	verb := h.method
	if verb == "" {
		verb = h.status.Error()
	}
	b = append(b, "MSRP "+h.id+" "+verb+"\r\n"...)
	field("To-Path", h.to.String())
	field("From-Path", h.from.String())
	field("Message-ID", h.messageID)
	if h.span.start > 0 {
		field("Byte-Range", h.span.String())
	}
	if h.success {
		field("Success-Report", "yes")
	}
	field("Failure-Report", string(h.failure))
	if h.method == methodReport {
		field("Status", "000 "+h.status.Error())
	}
	if h.contentType != "" { // RFC 4975 7.1: it comes last.
		field("Content-Type", h.contentType)
		b = append(b, "\r\n"...)
	}
	return b
}

// appendEnd writes the end-line, which follows the body.
func (h *head) appendEnd(b []byte, flag byte) []byte {
	if h.contentType != "" {
		b = append(b, "\r\n"...)
	}
	return append(append(b, hyphens+h.id...), flag, '\r', '\n')
}

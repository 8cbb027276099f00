// Package wmlog formats the lines of the access log, in the W3C format and with the
// fields of MS-WMLOG. A protocol's server describes a [Visit], and adds the player's
// own [Report] if it sent one.
// Section numbers in comments are those of MS-WMLOG.
package wmlog

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

// FieldNames is the extended syntax (2.2.2). The basic one is its first 44.
const FieldNames = "c-ip date time c-dns cs-uri-stem c-starttime x-duration c-rate c-status c-playerid " +
	"c-playerversion c-playerlanguage cs(User-Agent) cs(Referer) c-hostexe c-hostexever c-os c-osversion c-cpu " +
	"filelength filesize avgbandwidth protocol transport audiocodec videocodec channelURL sc-bytes c-bytes " +
	"s-pkts-sent c-pkts-received c-pkts-lost-client c-pkts-lost-net c-pkts-lost-cont-net c-resendreqs " +
	"c-pkts-recovered-ECC c-pkts-recovered-resent c-buffercount c-totalbuffertime c-quality s-ip s-dns " +
	"s-totalclients s-cpu-util cs-user-name s-session-id s-content-path cs-url cs-media-name c-max-bandwidth " +
	"cs-media-role s-proxied"

const (
	basicFields  = 44
	maxFieldSize = 1024
	absent       = "-"
)

var (
	fields = strings.Fields(FieldNames)

	numericField = regexp.MustCompile(`^(c-pkts-.*|c-(starttime|rate|status|bytes|resendreqs|buffercount|totalbuffertime|quality)|` +
		`x-duration|file(length|size)|avgbandwidth)$`)
	number = regexp.MustCompile(`^-?\d{1,19}$`)
	isURL  = regexp.MustCompile(`^[A-Za-z]+://`)
	// formula matches the start of a cell that a spreadsheet would evaluate. Opened as
	// CSV, a line is also split at commas and semicolons.
	formula = regexp.MustCompile(`(^|[,;])([-+=@－＋＝＠])`)
)

// clean makes any text safe as the named field (2.2). The result has no white space, and
// a spreadsheet won't take it for a formula. Quotes are replaced too, since a reader of
// the W3C format takes all between two quotes for one field.
func clean(name, value string) string {
	switch value = strings.TrimSpace(value); {
	case value == "" || value == absent:
		return absent
	case number.MatchString(value) && numericField.MatchString(name):
		return value // c-rate is negative while a player rewinds
	case isURL.MatchString(value):
		value = safeurl.URL(value) // it may hold a password or a key
	}
	value = formula.ReplaceAllString(value, "${1}_$2")
	value = strings.ToValidUTF8(value[:min(len(value), maxFieldSize)], "_")
	return strings.Map(func(r rune) rune {
		if r == ' ' || r == '"' || !unicode.IsPrint(r) {
			return '_'
		}
		return r
	}, value)
}

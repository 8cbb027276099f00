package config

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"reflect"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/language"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
)

const (
	minSide   = 16
	maxWidth  = 4096
	maxHeight = 2304
)

var (
	errEmpty = errors.New("must not be empty")

	// hostName requires a letter or hyphen in the last label, so that a mistyped
	// IPv4 address is not taken for a name.
	hostName     = regexp.MustCompile(`^(?:[\w-]{1,63}\.)*\d*[A-Za-z_-][\w-]*\.?$`)
	word         = regexp.MustCompile(`^\w[\w-]*$`)
	languageForm = regexp.MustCompile(`^[A-Za-z]{2,3}(?:-[A-Za-z\d]{1,8})*$`)
)

// forms holds the rules that a form tag can name. Each is given the value as text.
var forms = map[string]func(string) error{
	"command":  checkPath,
	"endpoint": checkEndpoint,
	"folder":   checkFolder,
	"host":     checkHost,
	"language": checkLanguage,
	"line":     checkLine,
	"login":    checkLogin,
	"mrcp":     checkMRCP,
	"network":  checkNetwork,
	"path":     checkPath,
	"point":    checkPointName,
	"positive": checkPositive,
	"source":   checkSource,
	"target":   checkTarget,
	"token":    checkToken,
	"uri":      checkURI,
	"url":      checkURL,
	"word":     checkWord,
}

// check validates a scalar against its type's range and f's tags.
func (f field) check(v reflect.Value) error {
	text, unit := f.format(v), f.tag.Get("unit")
	switch value := v.Interface().(type) {
	case Port:
		if value < Off || value > math.MaxUint16 {
			return errNotPort(text)
		}
	case PortRange:
		if value != (PortRange{}) && (value.First < 1 || value.Last <= value.First || value.Last > math.MaxUint16) {
			return errNotPortRange(text)
		}
	case Size:
		if !sideFits(value.Width, maxWidth) || !sideFits(value.Height, maxHeight) {
			return fmt.Errorf("%s is not between %dx%[2]d and %dx%d", text, minSide, maxWidth, maxHeight)
		}
	case Bitrate:
		if value == 0 {
			return nil
		}
	}
	if err := f.checkChoice(text); err != nil {
		return err
	}
	if low, ok := f.tagValue("min", ""); ok && v.Int() < low.Int() {
		return fmt.Errorf("%s is below the minimum of %s%s", text+unit, f.format(low)+unit, f.missingUnit(v.Int()))
	}
	if high, ok := f.tagValue("max", ""); ok && v.Int() > high.Int() {
		return fmt.Errorf("%s is above the maximum of %s", text+unit, f.format(high)+unit)
	}
	if form := f.tag.Get("form"); form != "" {
		return forms[form](text)
	}
	return nil
}

func sideFits(n, limit int) bool { return n == 0 || (n >= minSide && n <= limit) }

// missingUnit suggests the unit that would bring too small a bitrate into range.
func (f field) missingUnit(n int64) string {
	if f.typ != bitrateType || n <= 0 {
		return ""
	}
	for _, unit := range []string{"k", "M"} {
		text := fmt.Sprint(n, unit)
		low, _ := f.tagValue("min", "")
		if v, err := f.parse(text, ""); err == nil && v.Int() >= low.Int() && f.check(v) == nil {
			return " bits per second; did you mean " + text + "?"
		}
	}
	return " bits per second"
}

func checkPositive(s string) error {
	if s == "0s" || strings.HasPrefix(s, "-") {
		return errors.New("must be above 0")
	}
	return nil
}

func checkPath(s string) error {
	if s == "" {
		return errEmpty
	}
	if strings.ContainsFunc(s, unicode.IsControl) {
		return fmt.Errorf("%s holds a control character; %s", quote(s), backslashAdvice)
	}
	return nil
}

func checkHost(s string) error {
	if _, err := netip.ParseAddr(s); err == nil || (len(s) <= 253 && hostName.MatchString(s)) {
		return nil
	}
	return fmt.Errorf("%s is not an IP address or host name: write it without port or brackets, as in 127.0.0.1, 0.0.0.0 or ::1",
		quote(hideUserInfo(s)))
}

func checkPointName(s string) error {
	_, err := bridge.CleanName(s)
	return err
}

func checkWord(s string) error {
	if !word.MatchString(s) {
		return fmt.Errorf("%s must be letters, digits, _ and -, and not start with -", quote(s))
	}
	return nil
}

func checkLanguage(s string) error {
	if s == "" {
		return nil
	}
	if languageForm.MatchString(s) {
		if _, err := language.Parse(s); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%s is not a language tag such as de or en-GB", quote(s))
}

// checkLogin validates a user name. Its error does not quote the name, which may
// have been typed as name:password.
func checkLogin(s string) error {
	if s == "" {
		return errEmpty
	}
	if strings.ContainsAny(s, `:"'`) || strings.ContainsFunc(s, unicode.IsControl) {
		return errors.New("must not hold a colon, quote or control character")
	}
	return nil
}

// checkURL validates an http URL. Its error quotes neither the URL nor the
// parser's error, since either may hold a password.
func checkURL(s string) error {
	if s == "" {
		return nil
	}
	if err := safeurl.CheckLogin(s); err != nil {
		return err
	}
	u, err := url.Parse(s)
	if err != nil || hasBlank(s) || u.Scheme != "http" || u.Hostname() == "" {
		return errors.New("must be an http URL with no spaces, such as http://other:8080/live")
	}
	return nil
}

func checkFolder(s string) error {
	if s == "" {
		return nil
	}
	return checkPath(s)
}

func checkLine(s string) error {
	if strings.ContainsFunc(s, unicode.IsControl) {
		return fmt.Errorf("%s holds a control character", quote(s))
	}
	return nil
}

func hasBlank(s string) bool {
	return strings.ContainsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
}

// hasHost reports whether s is a URL with a host and one of the schemes.
func hasHost(s string, schemes ...string) bool {
	u, err := url.Parse(s)
	if err != nil || hasBlank(s) || u.Hostname() == "" {
		return false
	}
	for _, scheme := range schemes {
		if strings.HasPrefix(s, scheme+"://") {
			return true
		}
	}
	return false
}

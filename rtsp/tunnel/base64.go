package tunnel

import (
	"errors"
	"strings"
)

const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

var errNotBase64 = errors.New("the body of the POST is not base64")

// decoder decodes base64 that may be split at any byte. Players encode each message
// separately, so there is padding in the middle, where encoding/base64 would stop.
type decoder struct {
	bits  uint16
	count int
}

// decode decodes b in place, and returns the bytes that are complete so far.
func (d *decoder) decode(b []byte) ([]byte, error) {
	out := b[:0]
	for _, c := range b {
		switch value := strings.IndexByte(alphabet, c); {
		case value >= 0:
			d.bits, d.count = d.bits<<6|uint16(value), d.count+6
			if d.count >= 8 {
				d.count -= 8
				out = append(out, byte(d.bits>>d.count))
			}
		case c == '=':
			d.count = 0
		case c != '\r' && c != '\n' && c != ' ' && c != '\t':
			return out, errNotBase64
		}
	}
	return out, nil
}

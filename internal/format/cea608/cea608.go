// Package cea608 puts roll-up captions into H.264, as CEA-608 channel CC1 in the
// user data of ATSC A/53.
package cea608

import (
	"math/bits"
	"slices"
)

const (
	// Columns is the length of a line.
	Columns = 32
	// PairsPerSecond is the channel's rate: one byte pair for each NTSC frame.
	PairsPerSecond = 30000.0 / 1001
	// MaxPairs is how many pairs one video frame can carry.
	MaxPairs = 31
)

// Pair is two bytes of the channel, without their parity.
type Pair [2]byte

var (
	rollUp3        = Pair{0x14, 0x26}
	carriageReturn = Pair{0x14, 0x2D}
	eraseDisplay   = Pair{0x14, 0x2C}
	bottomRow      = Pair{0x14, 0x70} // the preamble of row 15, column 0, in white
)

// twice appends control codes. Each is sent twice, and a decoder drops the second.
func twice(pairs []Pair, codes ...Pair) []Pair {
	for _, code := range codes {
		pairs = append(pairs, code, code)
	}
	return pairs
}

// Erase returns the pairs that clear the screen.
func Erase() []Pair { return twice(nil, eraseDisplay) }

// Line returns the pairs that roll the screen up and write a line of text from Fold. Each
// line sets the mode, so that a player can join at any line.
func Line(text []rune) []Pair {
	pairs := twice(nil, rollUp3, carriageReturn, bottomRow)
	half := false // the last pair has room for a character
	put := func(b byte) {
		half = !half
		if half {
			pairs = append(pairs, Pair{b})
		} else {
			pairs[len(pairs)-1][1] = b
		}
	}
	for _, r := range text {
		if i := slices.Index(basic, r); i >= 0 {
			put(byte(0x20 + i))
			continue
		}
		if i := slices.Index(special, r); i >= 0 {
			code := Pair{0x11, byte(0x30 + i)}
			if pairs[len(pairs)-1] == code {
				pairs = twice(pairs, rollUp3) // keeps the decoder from dropping the code as a repeat
			}
			pairs = twice(pairs, code)
		}
		for set, characters := range extended {
			// An extended character overwrites the one before it, which is sent as its
			// fallback.
			if i := slices.Index(characters, r); i >= 0 {
				put(basicFallback(r))
				pairs = twice(pairs, Pair{byte(0x12 + set), byte(0x20 + i)})
			}
		}
		half = false
	}
	return pairs
}

// Wrap breaks text from Fold into lines at spaces, and inside a word only if the word is
// longer than a line.
func Wrap(text []rune) (lines [][]rune) {
	for len(text) > 0 {
		end := min(len(text), Columns)
		if len(text) > Columns {
			for i := Columns; i > 0; i-- {
				if text[i] == ' ' {
					end = i
					break
				}
			}
		}
		lines = append(lines, text[:end])
		for text = text[end:]; len(text) > 0 && text[0] == ' '; {
			text = text[1:]
		}
	}
	return lines
}

// SEI returns the NAL unit that carries at most MaxPairs (ATSC A/72 6.4.2). It has
// no two zeros in a row, and so needs no emulation prevention.
func SEI(pairs []Pair) []byte {
	const (
		registeredUserData = 4
		processData        = 0x40
		validInField1      = 0xFC
	)
	withParity := func(b byte) byte { return b | byte(1-bits.OnesCount8(b)%2)<<7 }
	payload := append([]byte("\xB5\x00\x31GA94\x03"), processData|byte(len(pairs)), 0xFF)
	for _, p := range pairs {
		payload = append(payload, validInField1, withParity(p[0]), withParity(p[1]))
	}
	return slices.Concat([]byte{6, registeredUserData, byte(len(payload) + 1)}, payload, []byte{0xFF, 0x80})
}

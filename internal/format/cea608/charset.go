package cea608

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// The character sets, in the order of their codes.
var (
	basic    = []rune(" !\"#$%&'()á+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[é]íóúabcdefghijklmnopqrstuvwxyzç÷Ññ█")
	special  = []rune("®°½¿™¢£♪à\x00èâêîôû")
	extended = [2][]rune{[]rune("ÁÉÓÚÜü‘¡*’—©℠•“”ÀÂÇÈÊËëÎÏïÔÙùÛ«»"), []rune("ÃãÍÌìÒòÕõ{}\\^_|~ÄäÖöß¥¤¦ÅåØø┌┐└┘")}
)

// unknown stands for a character that can't be shown, so that a viewer sees that
// something is missing.
const unknown = '█'

var lookalikes = strings.NewReplacer(
	"’", "'", "`", "'", "´", "'", "„", "\"", "–", "-", "‐", "-", "−", "-", "…", "...", "€", "EUR", "♫", "♪", "×", "x",
	"Æ", "AE", "æ", "ae", "Œ", "OE", "œ", "oe", "Ł", "L", "ł", "l", "Đ", "D", "đ", "d", "ı", "i",
)

func showable(r rune) bool {
	return r != 0 && (slices.Contains(basic, r) || slices.Contains(special, r) || slices.Contains(extended[0], r) || slices.Contains(extended[1], r))
}

// Fold returns text in the characters that CEA-608 has. An accented letter that CEA-608
// lacks loses its accent, and any other missing character becomes a solid block.
func Fold(text string) []rune {
	var out []rune
	for _, r := range lookalikes.Replace(norm.NFC.String(text)) {
		if showable(r) {
			out = append(out, r)
			continue
		}
		parts := slices.DeleteFunc([]rune(norm.NFKD.String(string(r))), func(r rune) bool { return unicode.In(r, unicode.Mn, unicode.Cf) })
		if slices.ContainsFunc(parts, func(r rune) bool { return !showable(r) }) {
			parts = []rune{unknown}
		}
		out = append(out, parts...)
	}
	return out
}

// basicFallback returns what a decoder without the extended sets shows for r.
func basicFallback(r rune) byte {
	if i := slices.Index(basic, []rune(norm.NFD.String(string(r)))[0]); i >= 0 {
		return byte(0x20 + i)
	}
	return '?'
}

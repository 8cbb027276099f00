// Package demo holds the clip that "wmbridge demo" plays.
package demo

import _ "embed" // for the clip

//go:generate sh generate.sh

// Clip is ten seconds of WMV 8 and WMA at 320x240 and 25 fps. At every odd second
// it has a white flash and a beep, both 100 ms long.
//
//go:embed clip.wmv
var Clip []byte

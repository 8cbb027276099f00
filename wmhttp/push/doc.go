// Package push speaks MS-WMHTTP, by which an encoder sends a live ASF stream to
// a server. Server feeds the points of a bridge, and Client plays the encoder.
// Section numbers in comments are those of MS-WMHTTP.
//
// A session begins with a PushSetup request, whose answer names it with a
// push-id cookie. The stream follows in the bodies of PushStart requests:
//
//	$H $D $D ... $F | $D ... $E(1) $C $D ... $F | $D ... $E(0)
package push

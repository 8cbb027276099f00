// Package push implements MS-WMHTTP, the protocol by which an encoder sends a
// live ASF stream to a server. Server receives pushes into the points of a
// bridge, and Client acts as an encoder. Section numbers in comments are those
// of MS-WMHTTP.
//
// A session begins with a PushSetup request, whose response identifies the
// session with a push-id cookie. The stream follows in the bodies of PushStart
// requests:
//
//	$H $D $D ... $F | $D ... $E(1) $C $D ... $F | $D ... $E(0)
package push

// Package wmbridge runs the whole server inside a Go program: every port, protocol and
// output that the settings ask for, as "wmbridge serve" does.
//
//	func main() {
//		wmbridge.RunHelper()
//		cfg, err := config.Load(config.Options{File: "wmbridge.yaml"})
//		if err == nil {
//			err = wmbridge.Run(context.Background(), cfg)
//		}
//		if err != nil {
//			log.Fatal(err)
//		}
//	}
//
// [Start] returns a [Server] instead, through which the program can learn its ports,
// publish to a point and read one. A process may run any number of servers.
//
// A program that imports this package contains the embedded FFmpeg, and so falls under the
// GPLv3, unless it is built with -tags noembed.
package wmbridge

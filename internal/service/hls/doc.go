// Package hls serves a point's transcode by HTTP Live Streaming. One playlist
// serves low-latency players and plain ones, which ignore the tags that they
// don't know.
//
//	stream ▶ interleaver ▶ cutter ▶ container ▶ window ▶ playlists, segments, parts
//	                cues ▶ subtitles ──────────┘
//
// Only the main picture is cut. For each rendition a follower repeats those cuts with its
// own video, so all variants have the same audio, times and sequence numbers (6.2.4).
//
// Playlists and codec names are gohlslib's, and the containers are those that it
// uses. Its Muxer is not used: that has no subtitles and no change of format, and
// its low-latency playlists are fMP4 only and list segments that do not exist.
//
// A bare section number is of RFC 8216. "bis" is its successor,
// draft-pantos-hls-rfc8216bis, and "Apple" the HLS authoring specification for Apple devices.
package hls

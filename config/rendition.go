package config

import "fmt"

// maxRenditions bounds the encoders of one point.
const maxRenditions = 6

// Rendition is a smaller H.264 encoding of a point, beside the main one. It takes its
// encoder, preset and keyframe interval from the point's [Video].
type Rendition struct {
	// Size is the box that the picture is scaled down to fit. It is not zero.
	Size    Size    `koanf:"size"`
	Bitrate Bitrate `koanf:"bitrate" default:"auto" min:"16k" max:"200M"`
}

// Name is what URLs call the rendition: "360p" for a height, and otherwise "640x" or
// "640x360".
func (r Rendition) Name() string {
	if r.Size.Width == 0 {
		return fmt.Sprintf("%dp", r.Size.Height)
	}
	return formatSize(r.Size)
}

// WindowsMedia says which stream a point gives to Windows Media players, and pushes on to
// other servers.
type WindowsMedia string

// The values of WindowsMedia.
const (
	// WindowsMediaAuto is spelled "auto" in the settings. It selects the original.
	WindowsMediaAuto     WindowsMedia = ""
	WindowsMediaOriginal WindowsMedia = "original"
	// WindowsMediaTranscoded selects WMV 8 and WMA 2, made from the filtered picture and sound.
	WindowsMediaTranscoded WindowsMedia = "transcoded"
)

// checkVariants checks the settings that ask for encodings beside the main one.
func (ps *problems) checkVariants(p Point, at keyPath) {
	renditions := at.with("renditions")
	if len(p.Renditions) > maxRenditions {
		ps.add("", renditions, "has %d items, and the limit is %d", len(p.Renditions), maxRenditions)
	}
	first := map[Size]int{}
	for i, r := range p.Renditions {
		switch earlier, repeated := first[r.Size]; {
		case r.Size == Size{}:
			ps.add("", renditions.item(i).with("size"), "must be a size such as 360p or 640x360")
		case repeated:
			ps.add("", renditions.item(i).with("size"), "%s is also the size of renditions[%d]; a rendition is named by its size", r.Name(), earlier)
		default:
			first[r.Size] = i
		}
	}
	transcoded := p.Transcode.WindowsMedia == WindowsMediaTranscoded
	if transcoded && p.Transcode.When == WhenNever && p.Directory == "" {
		ps.add("", at.with("transcode", "windows_media"), "transcoded needs the transcode, and transcode.when is never")
	}
	if p.Record.Transcoded && !transcoded && p.Directory == "" {
		ps.add("", at.with("record", "transcoded"), "records what Windows Media players get, so it needs transcode.windows_media: transcoded")
	}
}

package ffmpeg

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/wmhttp/asf"
)

const (
	probeTimeout = 20 * time.Second
	maxProbeText = 4 << 20
)

// findEncoders learns which encoders the engine has, and which of them suits "auto".
func (e *Engine) findEncoders(ctx context.Context) error {
	table, err := e.Run(ctx, []string{"-encoders"}, nil, maxProbeText)
	if err != nil {
		return err
	}
	e.encoders = namesIn(table, "")
	switch {
	case slices.Contains(e.encoders, X264):
		e.autoEncoder = X264
	// Some distributions link FFmpeg to a stub of OpenH264, which is listed and can't encode.
	case slices.Contains(e.encoders, OpenH264) && e.encodesWith(ctx, OpenH264):
		e.autoEncoder = OpenH264
	}
	return nil
}

// namesIn reads one of FFmpeg's tables of codecs, in which each row starts with flags
// and a name. It returns the names whose flags start with flag.
func namesIn(table []byte, flag string) []string {
	var names []string
	for row := range strings.Lines(string(table)) {
		if words := strings.Fields(row); len(words) >= 2 && strings.HasPrefix(words[0], flag) {
			names = append(names, words[1])
		}
	}
	return names
}

// encodesWith reports whether encoder turns one small picture into H.264.
func (e *Engine) encodesWith(ctx context.Context, encoder string) bool {
	args := strings.Fields("-f rawvideo -pix_fmt yuv420p -s 32x32 -i pipe:0 -c:v " + encoder + " -f h264 pipe:1")
	coded, err := e.Run(ctx, args, make([]byte, 32*32*3/2), maxProbeText)
	return err == nil && len(coded) > 0
}

// accepts reports whether the engine knows an option. FFmpeg checks its whole command
// line before it acts on -version.
func (e *Engine) accepts(ctx context.Context, option, value string) bool {
	_, err := e.Run(ctx, []string{option, value, "-version"}, nil, maxProbeText)
	return err == nil
}

// LacksDecoder reports whether the engine is known to have no decoder for the first
// stream of h. It starts the engine twice, so it is for explaining a failure.
func (e *Engine) LacksDecoder(ctx context.Context, h *asf.Header) bool {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	codec, ok := e.identifyCodec(ctx, h)
	if !ok {
		return false
	}
	table, err := e.Run(ctx, []string{"-codecs"}, nil, maxProbeText)
	return err == nil && !slices.Contains(namesIn(table, "D"), codec)
}

// identifyCodec returns the engine's name for the codec of the first stream of h, or "none".
// FFmpeg knows many more codecs than package asf does, and its framecrc output states the
// name.
func (e *Engine) identifyCodec(ctx context.Context, h *asf.Header) (string, bool) {
	header, err := h.MarshalBinary()
	if err != nil {
		return "", false
	}
	args := strings.Fields("-nofind_stream_info -f asf -i pipe:0 -map 0:0 -c copy -f framecrc pipe:1")
	description, err := e.Run(ctx, args, header, maxProbeText)
	_, rest, found := strings.Cut(string(description), "#codec_id 0:")
	name, _, _ := strings.Cut(rest, "\n")
	return strings.TrimSpace(name), err == nil && found
}

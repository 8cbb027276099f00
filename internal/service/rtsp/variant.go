package rtsp

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/module"
	"github.com/wmbridge/wmbridge/rtsp"
)

var audioCodecs = []config.AudioCodec{config.AAC, config.Opus, config.PCMU, config.PCMA}

// openVariant opens what a player's URL asks for.
func openVariant(ctx context.Context, points module.Points, name string, asked rtsp.Variant) (*bridge.Stream, error) {
	if _, isFile := points.FolderOf(name); isFile {
		return nil, fmt.Errorf("%w: rendition and audio are for live points, and this is a file", rtsp.ErrNoVariant)
	}
	point, err := points.Find(name)
	if err != nil {
		return nil, err
	}
	v, err := resolve(asked, point.Settings().Renditions)
	if err != nil {
		return nil, err
	}
	stream, err := points.Open(ctx, name, v)
	if errors.Is(err, module.ErrNoVariant) { // a reload has just removed it
		return nil, fmt.Errorf("%w: the point no longer has it", rtsp.ErrNoVariant)
	}
	return stream, err
}

// resolve returns the variant that a player asks for. Its error names the valid values,
// ahead of the player's own, since a long reason phrase is cut short.
func resolve(asked rtsp.Variant, renditions []config.Rendition) (module.Variant, error) {
	v := module.Transcoded
	v.Rendition, v.Audio = asked.Rendition, config.AudioCodec(asked.Audio)
	var names []string
	for _, r := range renditions {
		names = append(names, r.Name())
	}
	switch {
	case v.Audio != "" && !slices.Contains(audioCodecs, v.Audio):
		return v, fmt.Errorf("%w: audio must be aac, opus, pcmu or pcma, not %q", rtsp.ErrNoVariant, v.Audio)
	case v.Rendition != "" && len(names) == 0:
		return v, fmt.Errorf("%w: this point has no renditions, so leave out rendition=%s", rtsp.ErrNoVariant, v.Rendition)
	case v.Rendition != "" && !slices.Contains(names, v.Rendition):
		return v, fmt.Errorf("%w: rendition must be %s, not %q", rtsp.ErrNoVariant, strings.Join(names, " or "), v.Rendition)
	}
	return v, nil
}

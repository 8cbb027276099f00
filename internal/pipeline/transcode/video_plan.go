package transcode

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/pipeline/ffmpeg"
)

const (
	// interlaceShift is added to the time of an interlaced frame, which is how an
	// engine reports one. It is far beyond the 49 days that ASF's clock can count.
	interlaceShift = 100 * 24 * time.Hour
	maxSide        = 4096

	// With no bitrate set, the encoder keeps a constant quality, capped at this many bits a
	// pixel.
	bitsPerPixel = 0.15
	minBitrate   = 300_000
)

// videoPlan is what decides the arguments of the video engine.
type videoPlan struct {
	settings       config.Video
	engine         *ffmpeg.Engine
	width, height  int
	pixelX, pixelY int // zero if the container does not say
	frameDuration  time.Duration
	// start is the time on the engine's clock before which frames are only decoded.
	start time.Duration
	// live means that frames come in real time, and not from a file.
	live bool
	// gopOffset is how far into a GOP the first frame is.
	gopOffset time.Duration
	// interlaced means that a decoder has found interlaced frames. fieldOrder is what the
	// container states.
	interlaced bool
	fieldOrder string
}

func (p *videoPlan) args() []string {
	return slices.Concat(
		p.filterArgs(p.filters()),
		[]string{"-c:v", p.settings.Encoder, "-force_key_frames", p.keyframes(), "-g", "10000", "-bf", "0"},
		p.encoderArgs())
}

// gopTolerance lets a frame start a GOP although ASF has rounded its time down. The half
// keeps every time in milliseconds clear of a boundary, where rounding errors would decide.
const gopTolerance = 2500 * time.Microsecond

// gopNumber returns the GOP that a frame is in, given its time since the first GOP began.
func gopNumber(elapsed, interval time.Duration) int64 {
	return int64((elapsed + gopTolerance) / interval)
}

// keyframes returns gopNumber as FFmpeg's expression, whose t counts from the engine's first
// frame. Keyframes are spaced by time, since a source may run at 4 fps or change its rate.
func (p *videoPlan) keyframes() string {
	return fmt.Sprintf("expr:if(isnan(prev_forced_t),1,gt(floor((t+%.4f)/%g),floor((prev_forced_t+%.4[1]f)/%[2]g)))",
		(p.gopOffset + gopTolerance).Seconds(), p.settings.KeyframeInterval.Seconds())
}

func (p *videoPlan) filterArgs(filters []string) []string {
	return slices.Concat(p.engine.KeepTimes(), []string{"-filter_threads", "1", "-vf", strings.Join(filters, ","), "-enc_time_base", "1:1000"})
}

// deinterlacer returns the deinterlacing filter, if one is needed.
func (p *videoPlan) deinterlacer() []string {
	switch {
	case p.settings.Deinterlace == config.DeinterlaceNever:
	case p.settings.Deinterlace == config.DeinterlaceAlways, p.fieldOrder != "":
		return []string{"yadif=deint=all:parity=" + cmp.Or(p.fieldOrder, "auto")}
	case p.interlaced:
		return []string{"yadif=deint=interlaced"}
	}
	return nil
}

// selection returns the filters that drop the frames before the start, and report interlaced ones.
func (p *videoPlan) selection() []string {
	filters := []string{fmt.Sprintf("select='gte(t,%.4f)'", (p.start - time.Millisecond/2).Seconds())}
	if p.settings.Deinterlace != config.DeinterlaceNever && p.deinterlacer() == nil {
		// A deinterlacer delays even progressive video by a frame. So it is left out until the
		// decoder reports an interlaced frame, which works for every codec.
		filters = slices.Insert(filters, 0, fmt.Sprintf("setpts='PTS+INTERLACED*round(%.0f/TB)'", interlaceShift.Seconds()))
	}
	return filters
}

// shape returns the filters that set the pixel aspect ratio, and make the width and height
// even.
func (p *videoPlan) shape() (filters []string) {
	if p.pixelX > 0 {
		filters = append(filters, fmt.Sprintf("setsar=sar=%d/%d:max=%d", p.pixelX, p.pixelY, math.MaxUint16))
	}
	// 4:2:0 needs an even width and height. Cropping a line is better than scaling the whole
	// picture.
	return append(filters, "crop='max(iw-mod(iw,2),1)':'max(ih-mod(ih,2),1)':0:0:exact=1")
}

func (p *videoPlan) filters() []string {
	// Make the pixels square, since not every player does.
	filters := append(slices.Concat(p.selection(), p.deinterlacer(), p.shape()),
		fmt.Sprintf("scale='2*max(round(iw*sar*%[1]s/2),%[2]d)':'2*max(round(ih*%[1]s/2),%[2]d)'", p.zoom(), p.minSide()/2),
		"setsar=1", "format=yuv420p")
	if p.settings.Encoder != ffmpeg.X264 {
		filters = append(filters, p.declareFrameRate())
	}
	switch {
	case strings.HasSuffix(p.settings.Encoder, "_vaapi"):
		return append(filters, "format=nv12", "hwupload")
	case strings.HasSuffix(p.settings.Encoder, "_qsv"):
		return append(filters, "format=nv12")
	}
	return filters
}

// minSide is the least width and height that the encoder takes.
func (p *videoPlan) minSide() int {
	if p.settings.Encoder == ffmpeg.OpenH264 {
		return 16
	}
	return 2
}

// frameRate returns the frames a second, as a fraction.
func (p *videoPlan) frameRate() string {
	return fmt.Sprintf("%d/1000", int(math.Round(1000/p.frameDuration.Seconds())))
}

// declareFrameRate returns filters that tell the encoder the frame rate, by which it
// allocates its bits, and that neither hold a frame nor change its time.
//
// FFmpeg has no option for this. From 6.0 on it refuses -r for frames that keep their
// times, and the fps filter repeats and drops frames. Told nothing, an encoder assumes
// 25 frames a second up to 6.0, and 1000 after. But overlay takes its frame rate from its
// background, and its times from the foreground once the background has ended. So each
// frame is laid over one blank frame of the right size and rate, whose own time is zero.
func (p *videoPlan) declareFrameRate() string {
	return "split[shape][picture];" +
		"[shape]fps=" + p.frameRate() + ",tpad=start=2,trim=end_frame=1,settb=1/1000[blank];" +
		"[blank][picture]overlay,select='gt(t,0)'"
}

// zoom is the expression that fits the picture into the configured size.
func (p *videoPlan) zoom() string {
	size := p.settings.Size
	fit := fmt.Sprintf("min(%d/(iw*sar),%d/ih)", cmp.Or(size.Width, maxSide)&^1, cmp.Or(size.Height, maxSide)&^1)
	if size == (config.Size{}) {
		return "min(1," + fit + ")"
	}
	return fit
}

// displaySize returns the size of the source's picture in square pixels.
func (p *videoPlan) displaySize() (w, h float64) {
	w, h = float64(max(p.width, 1)), float64(max(p.height, 1))
	if p.pixelX > 0 {
		w = w * float64(p.pixelX) / float64(p.pixelY)
	}
	return w, h
}

// zoomFactor is the value of zoom, as far as the plan knows the picture.
func (p *videoPlan) zoomFactor() float64 {
	w, h := p.displaySize()
	size := p.settings.Size
	fit := min(float64(cmp.Or(size.Width, maxSide)&^1)/w, float64(cmp.Or(size.Height, maxSide)&^1)/h)
	if size == (config.Size{}) {
		return min(1, fit)
	}
	return fit
}

// outputSize returns the size that filters scale the picture to.
func (p *videoPlan) outputSize() config.Size {
	w, h := p.displaySize()
	even := func(side float64) int { return max(2*int(math.Round(side*p.zoomFactor()/2)), p.minSide()) }
	return config.Size{Width: even(w), Height: even(h)}
}

// bitrate is the configured one, or else a ceiling that suits the picture.
func (p *videoPlan) bitrate() float64 {
	if p.settings.Bitrate > 0 {
		return float64(p.settings.Bitrate)
	}
	size := p.outputSize()
	// At a low frame rate, the picture changes more from frame to frame.
	rate := max(1/p.frameDuration.Seconds(), 15)
	return max(float64(size.Width*size.Height)*rate*bitsPerPixel, minBitrate)
}

// needsOneThread reports whether one thread is ample for the encoder. Splitting a picture of
// standard definition among threads takes a fifth more CPU, to save a millisecond.
func (p *videoPlan) needsOneThread() bool {
	const standardDefinition = 768 * 576
	size := p.outputSize()
	return p.live && p.settings.Encoder == ffmpeg.X264 && p.settings.Preset == "" && size.Width*size.Height <= standardDefinition
}

func (p *videoPlan) encoderArgs() []string {
	number := func(f float64) string { return strconv.Itoa(int(min(f, math.MaxInt32))) }
	encoder, preset, bitrate := p.settings.Encoder, p.settings.Preset, p.bitrate()
	var args []string
	switch {
	case encoder == ffmpeg.X264:
		fastEnough := "veryfast"
		if p.engine.Name == config.EngineEmbedded {
			fastEnough = "ultrafast"
		}
		preset = cmp.Or(preset, fastEnough)
		// With zerolatency, x264 allocates bits by this frame rate and not by the timestamps.
		args = []string{"-tune", "zerolatency", "-forced-idr", "1", "-x264-params", "scenecut=0:fps=" + p.frameRate()}
	case encoder == ffmpeg.OpenH264:
		preset = "" // it has none, and FFmpeg may refuse the option
	case strings.HasSuffix(encoder, "_nvenc"):
		args = []string{"-forced-idr", "1", "-zerolatency", "1", "-delay", "0"}
	case strings.HasSuffix(encoder, "_qsv"):
		args = []string{"-forced_idr", "1", "-async_depth", "1"}
	case strings.HasSuffix(encoder, "_vaapi"):
		args = []string{"-init_hw_device", "vaapi=gpu", "-filter_hw_device", "gpu"}
	}
	if p.needsOneThread() {
		args = append(args, "-threads", "1")
	}
	if preset != "" {
		args = append(args, "-preset", preset)
	}
	if p.settings.Bitrate > 0 || encoder != ffmpeg.X264 {
		args = append(args, "-b:v", number(bitrate))
	}
	return append(args, "-maxrate", number(bitrate), "-bufsize", number(bitrate))
}

// rawBitsPerPixel is the size of the pictures between the two engines, which are 4:2:0.
const rawBitsPerPixel = 12

// decoderArgs returns the arguments of an engine that decodes to raw pictures with square
// pixels. Their height is fixed, so their width follows from their size. Deinterlacing is
// left to the encoding engine, because it delays by one frame: there that is a repeat, but
// here it could be a whole slide.
func (p *videoPlan) decoderArgs() []string {
	scale := fmt.Sprintf("scale='2*clip(round(iw*sar*%[1]d/ih/2),1,%[2]d)':%[1]d", p.height&^1, maxSide/2)
	filters := slices.Concat(p.selection(), p.shape(), []string{scale, "format=yuv420p"})
	return append(p.filterArgs(filters), "-c:v", "rawvideo", "-threads", "1") // each thread would hold a picture
}

// sharedDecoderArgs returns the arguments of an engine that decodes for a pictureBus. Its
// pictures are deinterlaced and not scaled.
func (p *videoPlan) sharedDecoderArgs(codec string) []string {
	filters := slices.Concat(p.selection(), p.deinterlacer(), p.shape())
	if codec == "mjpeg" || min(p.width, p.height) < 2 { // It has the full range of values, or too few lines for 4:2:0.
		filters = append(filters, "scale='max(iw,2)':'max(ih,2)':out_range=limited")
	}
	return append(p.filterArgs(append(filters, "format=yuv420p")), "-c:v", "rawvideo", "-threads", "1", "-avioflags", "direct")
}

// afterDecoder returns the plan for encoding the raw pictures of decoderArgs, given the
// bytes in one.
func (p videoPlan) afterDecoder(size int) (videoPlan, error) {
	p.height &^= 1
	p.width = size * 8 / rawBitsPerPixel / p.height
	if p.width == 0 || p.width*p.height*rawBitsPerPixel/8 != size {
		return p, fmt.Errorf("the engine put out %d bytes, which are no picture of %d lines", size, p.height)
	}
	p.pixelX, p.pixelY, p.start = 0, 0, 0
	if p.interlaced && p.fieldOrder == "" {
		p.fieldOrder = "auto" // raw pictures don't say that they are interlaced
	}
	return p, nil
}

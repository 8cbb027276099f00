#!/bin/sh
# Makes clip.wmv from FFmpeg's own test sources: ten seconds of WMV 8 and WMA,
# with a white flash and a beep together at every odd second.
set -eu
ffmpeg -v error -y \
	-f lavfi -i "testsrc=size=320x240:rate=25:duration=10,drawbox=color=white:thickness=fill:enable='lt(mod(t+1.001,2),0.1)'" \
	-f lavfi -i "aevalsrc='0.4*sin(2*PI*880*t)*lt(mod(t+1,2),0.1)':sample_rate=44100:duration=10" \
	-c:v wmv2 -q:v 8 -g 50 -c:a wmav2 -b:a 32k \
	-metadata title="wmbridge demo" -fflags +bitexact -flags +bitexact -packet_size 1444 clip.wmv

#!/bin/sh
# Makes clip.wmv from FFmpeg's own test sources: ten seconds of WMV 8 and WMA,
# with a white flash and a beep together at every odd second.
set -eu
ffmpeg -v error -y \
	-f lavfi -i "testsrc=size=320x240:rate=25:duration=10,drawbox=color=white:thickness=fill:enable='lt(mod(t+1.001,2),0.1)'" \
	-f lavfi -i "aevalsrc='0.4*sin(2*PI*880*t)*lt(mod(t+1,2),0.1)':sample_rate=44100:duration=10" \
	-c:v wmv2 -q:v 8 -g 50 -c:a wmav2 -b:a 32k \
	-metadata title="wmbridge demo" -fflags +bitexact -flags +bitexact -packet_size 1444 clip.wmv

# Makes talk.wmv: three sentences in Flite's voice slt, and their waveform.
say() { echo "flite=voice=slt:text='$1',apad=whole_dur=4[$2]"; }
ffmpeg -v error -y -filter_complex "
	$(say 'Good morning and welcome to the meeting' a);
	$(say 'The first question is about the new school' b);
	$(say 'Thank you very much for your time' c);
	[a][b][c]concat=n=3:v=0:a=1,asplit[sound][waves];
	[waves]showwaves=size=320x240:rate=5:mode=cline:colors=gray,format=yuv420p[picture]" \
	-map '[picture]' -map '[sound]' -c:v wmv2 -q:v 20 -g 10 -c:a wmav2 -b:a 32k \
	-metadata title="wmbridge captions demo" -fflags +bitexact -flags +bitexact -packet_size 1444 talk.wmv

// The demo's plugin. It passes everything, and keeps a tally that shows under
// "metrics" in /api/points.
#include "wmbridge.h"

WMB_REGISTER(WMB_SOURCE, WMB_VIDEO | WMB_AUDIO)

enum wmb_verdict wmb_on_packet(struct wmb_packet *packet) {
    if (packet->kind == WMB_AUDIO) {
        wmb_count("audio_bytes", packet->size);
        return WMB_PASS;
    }
    wmb_count("video_frames", 1);
    if (packet->flags & WMB_KEY) {
        wmb_count("keyframes", 1);
    }
    return WMB_PASS;
}

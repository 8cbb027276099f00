// A wmbridge plugin that turns the picture black and white.
#include "wmbridge.h"

WMB_REGISTER(WMB_PICTURE, WMB_VIDEO)

// Returns WMB_PASS or WMB_DROP, or edits the planes and returns WMB_CHANGED.
// wmb_row(&frame.y, y) is the brightness of a row of pixels. To read settings and
// files first, define wmb_on_init.
enum wmb_verdict wmb_on_packet(struct wmb_packet *packet) {
    const struct wmb_frame frame = wmb_frame_of(packet);
    for (uint32_t y = 0; y < frame.u.height; y++) {
        __builtin_memset(wmb_row(&frame.u, y), WMB_NEUTRAL_CHROMA, frame.u.width);
        __builtin_memset(wmb_row(&frame.v, y), WMB_NEUTRAL_CHROMA, frame.v.width);
    }
    wmb_count("frames", 1);
    return WMB_CHANGED;
}

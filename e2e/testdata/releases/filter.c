// A plugin that leaves a trace of each call in what the API shows: it sets the
// stream's title from a setting, makes a cue of it, and counts tracks and packets.
#include "wmbridge.h"

WMB_REGISTER(WMB_SOURCE, WMB_ALL_KINDS)

static char title[64];
static uint32_t title_size;
static bool cued;

void wmb_on_init(void) {
    const int32_t size = wmb_setting("title", title, sizeof title);
    if (size < 0 || (uint32_t)size >= sizeof title) {
        wmb_fail("set a short title");
    }
    title_size = (uint32_t)size;
    wmb_log(WMB_INFO, "the stored plugin has started");
}

void wmb_on_tracks(const struct wmb_track *tracks, uint32_t count, uint32_t metadata_size) {
    (void)metadata_size;
    for (uint32_t i = 0; i < count; i++) {
        if (tracks[i].kind == WMB_VIDEO) {
            wmb_gauge("width", tracks[i].width);
        }
    }
    static char metadata[128];
    uint32_t size = 0;
    const struct wmb_entry entry = {"Title", 5, title, title_size};
    wmb_write_entry(metadata, sizeof metadata, &size, &entry);
    wmb_set_metadata(metadata, size);
}

enum wmb_verdict wmb_on_packet(struct wmb_packet *packet) {
    if (packet->kind == WMB_VIDEO) {
        wmb_count("frames", 1);
        if (!cued) {
            wmb_cue(packet->time, WMB_SECOND, title);
            cued = true;
        }
    }
    return WMB_PASS;
}

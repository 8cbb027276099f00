// The picture conformance filter in C. picture_test.go says what it must do.
#include "wmbridge.h"

WMB_REGISTER(WMB_PICTURE, WMB_VIDEO | WMB_TEXT)

static uint8_t ink[3];

void wmb_on_init(void) {
    if (wmb_file("ink", ink, sizeof ink) != 3 || wmb_file("absent", NULL, 0) != -1 || wmb_file("empty", NULL, 0) != 0) {
        wmb_fail("wrong files");
    }
}

enum wmb_verdict wmb_on_packet(struct wmb_packet *p) {
    if (p->kind == WMB_TEXT) {
        char text[64] = {0};
        __builtin_memcpy(text, p->data, p->size < sizeof text ? p->size : sizeof text - 1);
        wmb_event("cue", text);
        wmb_gauge("cue_end", (double)(p->time + p->duration));
        return WMB_DROP;
    }
    const struct wmb_frame frame = wmb_frame_of(p);
    wmb_gauge("width", frame.width);
    wmb_gauge("height", frame.height);
    wmb_gauge("aspect", (double)frame.aspect_x / frame.aspect_y);
    wmb_gauge("time", (double)frame.time);
    const struct wmb_plane planes[] = {frame.y, frame.u, frame.v};
    for (uint32_t i = 0; i < 3; i++) {
        wmb_row(&planes[i], planes[i].height - 1)[planes[i].width - 1] += ink[i];
    }
    return (enum wmb_verdict)frame.y.data[0];
}

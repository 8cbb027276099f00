#include "wmbridge_test.h"

int main(void) {
    struct wmb_packet packet = wmb_test_picture(64, 48);
    const struct wmb_frame frame = wmb_frame_of(&packet);
    uint8_t *y = &wmb_row(&frame.y, 47)[63];
    uint8_t *u = &wmb_row(&frame.u, 23)[31];
    uint8_t *v = &wmb_row(&frame.v, 23)[31];
    *y = 81; // the last pixel is red
    *u = 90;
    *v = 240;

    WMB_CHECK(wmb_on_packet(&packet) == WMB_CHANGED);
    WMB_CHECK(*y == 81 && *u == WMB_NEUTRAL_CHROMA && *v == WMB_NEUTRAL_CHROMA);
    WMB_CHECK(wmb_test_metric("frames") == 1);

    free(packet.data);
    puts("ok");
    return 0;
}

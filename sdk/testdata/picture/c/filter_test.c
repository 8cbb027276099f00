#include "wmbridge_test.h"

int main(void) {
    static const struct wmb_test_file files[] = {{"ink", "\1\2\3", 3}, {"empty", "", 0}, {NULL, NULL, 0}};
    wmb_test.files = files;
    wmb_on_init();

    uint8_t text[] = "Hello";
    wmb_on_packet(&(struct wmb_packet){.kind = WMB_TEXT, .data = text, .size = 5});
    WMB_CHECK(wmb_test.event_count == 1);
    WMB_CHECK(strcmp(wmb_test.events[0].name, "cue") == 0 && strcmp(wmb_test.events[0].text, "Hello") == 0);

    struct wmb_packet packet = wmb_test_picture(4, 2);
    const struct wmb_frame frame = wmb_frame_of(&packet);
    frame.y.data[0] = WMB_CHANGED;
    WMB_CHECK(wmb_on_packet(&packet) == WMB_CHANGED && frame.v.data[1] == 131);
    free(packet.data);
    return 0;
}

#include "wmbridge_test.h"

int main(void) {
    uint8_t data[] = {1, 2, 3};
    struct wmb_packet packet = {.track = 1, .kind = WMB_VIDEO, .data = data, .size = sizeof data};

    WMB_CHECK(wmb_on_packet(&packet) == WMB_PASS);
    WMB_CHECK(wmb_test.emitted_count == 0);
    WMB_CHECK(wmb_test_metric("packets") == 1);

    puts("ok");
    return 0;
}

// A wmbridge plugin that counts packets, and passes them all.
#include "wmbridge.h"

WMB_REGISTER(WMB_SOURCE, WMB_ALL_KINDS)

// Returns WMB_PASS or WMB_DROP, or edits the packet and returns WMB_CHANGED.
// To read settings first, define wmb_on_init.
enum wmb_verdict wmb_on_packet(struct wmb_packet *packet) {
    wmb_count("packets", 1);
    wmb_count("bytes", packet->size);
    return WMB_PASS;
}

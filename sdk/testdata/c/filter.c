// The conformance filter in C. conformance_test.go says what it must do.
#include "wmbridge.h"

WMB_REGISTER(WMB_SOURCE, WMB_VIDEO | WMB_AUDIO)

static char title[64];
static int32_t title_size;
static struct wmb_packet held;
static uint8_t held_data[64];

void wmb_on_init(void) {
    title_size = wmb_setting("title", title, sizeof title);
    if (title_size < 0) {
        wmb_fail("no title");
    }
    if (wmb_setting("empty", NULL, 0) == 0) {
        wmb_count("empty_settings", 1);
    }
    for (enum wmb_level level = WMB_DEBUG; level <= WMB_ERROR; level++) {
        wmb_log(level, title);
    }
}

static void edit_metadata(const void *metadata, uint32_t size) {
    uint8_t kept[1024];
    uint32_t kept_size = 0;
    struct wmb_entry entry;
    for (uint32_t offset = 0; wmb_read_entry(metadata, size, &offset, &entry);) {
        if (entry.name[0] == 'T') {
            entry.value = title;
            entry.value_size = (uint32_t)title_size;
        }
        if (entry.name[0] != 'A') {
            wmb_write_entry(kept, sizeof kept, &kept_size, &entry);
        }
    }
    wmb_write_entry(kept, sizeof kept, &kept_size, &(struct wmb_entry){"Checked", 7, "yes", 3});
    wmb_set_metadata(kept, kept_size);
}

void wmb_on_tracks(const struct wmb_track *tracks, uint32_t count, uint32_t metadata_size) {
    wmb_gauge("tracks", count);
    for (const struct wmb_track *t = tracks; t < tracks + count; t++) {
        wmb_log(WMB_INFO, t->codec);
        wmb_log(WMB_INFO, t->language);
        wmb_count("id_times_kind", t->id * t->kind);
        wmb_count("channels", t->channels);
        wmb_count("sample_rate", t->sample_rate);
        wmb_count("width", t->width);
        wmb_count("height", t->height);
        wmb_count("bitrate", t->bitrate);
        wmb_count("frame_duration", (double)t->frame_duration);
        if (t->flags & WMB_ENCRYPTED) {
            wmb_count("encrypted", 1);
        }
    }
    edit_metadata(tracks + count, metadata_size);
}

enum wmb_verdict wmb_on_packet(struct wmb_packet *p) {
    static uint32_t sum;
    static uint8_t extra[] = {'e', 'x', 't', 'r', 'a'};
    switch (p->data[0]) {
    case 'd':
        return WMB_DROP;
    case 'c':
        p->data[0] = 'C';
        p->flags ^= WMB_KEY | WMB_SPLICE;
        p->time += 5 * WMB_MILLISECOND;
        return WMB_CHANGED;
    case 's':
        sum = 0;
        for (uint32_t i = 0; i < p->size; i++) {
            sum = (sum * 31) + p->data[i];
        }
        p->data = (uint8_t *)&sum;
        p->size = sizeof sum;
        return WMB_CHANGED;
    case 'e':
        wmb_emit(&(struct wmb_packet){
            .track = 2, .kind = WMB_AUDIO, .time = p->time, .flags = WMB_KEY, .data = extra, .size = sizeof extra});
        wmb_cue(p->time, 2 * WMB_SECOND, title);
        break;
    case 'h':
        held = *p;
        held.data = __builtin_memcpy(held_data, p->data, p->size);
        return WMB_DROP;
    case 'x':
        wmb_fail("boom");
    default:
        break;
    }
    p->data[0] = '?';
    p->time = 0;
    return WMB_PASS;
}

void wmb_on_flush(void) {
    if (held.size > 0) {
        wmb_emit(&held);
        held.size = 0;
    }
}

// The C SDK for wmbridge plugins. It needs no libc, and there is none: no
// malloc, no printf. A plugin names its stage and defines wmb_on_packet:
//
//     #include "wmbridge.h"
//
//     WMB_REGISTER(WMB_SOURCE, WMB_AUDIO)
//
//     enum wmb_verdict wmb_on_packet(struct wmb_packet *packet) {
//         return packet->size > 1000 ? WMB_DROP : WMB_PASS;
//     }
//
// "wmbridge plugin build" compiles it, and wmbridge_test.h runs it natively. The
// server makes one call at a time. A call to the server that breaks a rule in
// this file fails the plugin.
#ifndef WMBRIDGE_H
#define WMBRIDGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "wmbridge_abi.h"

// Times are nanoseconds on the point's timeline.
#define WMB_MILLISECOND INT64_C(1000000)
#define WMB_SECOND INT64_C(1000000000)

enum wmb_stage {
    WMB_SOURCE = 1,  // ASF media objects as the encoder sent them
    WMB_PCM = 2,     // the transcoder's decoded audio, as interleaved int16_t
    WMB_OUTPUT = 3,  // the transcoder's H.264 in Annex B, and its encoded audio
    WMB_CUES = 4,    // captions in UTF-8; the server calls this stage "text"
    WMB_PICTURE = 5, // the transcoder's decoded video: see wmb_frame_of
};

enum wmb_kind { WMB_VIDEO = 1, WMB_AUDIO = 2, WMB_TEXT = 4, WMB_DATA = 8, WMB_ALL_KINDS = 15 };

enum wmb_verdict {
    WMB_PASS = 0,    // output the original packet, ignoring any edits
    WMB_DROP = 1,    // discard the packet
    WMB_CHANGED = 2, // output the packet with the filter's edits
};

enum wmb_level { WMB_DEBUG = 0, WMB_INFO = 1, WMB_WARN = 2, WMB_ERROR = 3 };

enum wmb_packet_flag {
    WMB_KEY = 1,    // decoding can start here; always set unless it is video
    WMB_SPLICE = 2, // first of its track after a change of source, or a gap
};

enum wmb_track_flag { WMB_ENCRYPTED = 1 };

// A packet that is changed or emitted must be on a track of a registered kind,
// and hold from 1 byte to 16 MiB. Its time must be within a minute of the latest
// input packet's.
struct wmb_packet {
    int64_t time;     // the presentation time (PTS)
    int64_t duration; // how long a cue is shown; 0 leaves that to the server
    uint8_t *data;    // may be pointed elsewhere, but not at a local variable
    uint32_t size;
    uint32_t track; // a track's id; cues have 0
    uint8_t kind;
    uint8_t flags;
    uint16_t zero;
};

// A field that is unknown, or does not apply, is zero.
struct wmb_track {
    uint32_t id;
    uint8_t kind;
    uint8_t flags;
    uint16_t channels;
    uint32_t sample_rate;
    uint32_t width;
    uint32_t height;
    uint32_t bitrate;
    int64_t frame_duration;
    char codec[16];    // FFmpeg's name; terminated only if it is shorter
    char language[16]; // a tag such as "en-us"; likewise
};

// The values of black and white in a frame, whose samples have limited range.
enum { WMB_BLACK_LUMA = 16, WMB_WHITE_LUMA = 235, WMB_NEUTRAL_CHROMA = 128 };

// One component of a frame, with a byte for each sample.
struct wmb_plane {
    uint8_t *data;          // the sample at (x, y) is data[y * stride + x]
    uint32_t width, height; // in samples
    uint32_t stride;
};

// A decoded picture in 8-bit YUV 4:2:0.
struct wmb_frame {
    uint32_t width, height;      // in pixels, and even
    uint16_t aspect_x, aspect_y; // the shape of a pixel; both are at least 1
    int64_t time;
    struct wmb_plane y, u, v; // u and v have one sample for each 2x2 pixels
};

// One entry of metadata. Its strings are not NUL-terminated.
struct wmb_entry {
    const char *name;
    uint32_t name_size;
    const char *value;
    uint32_t value_size;
};

// WMB_REGISTER declares the plugin's stage and the kinds of packet that it
// gets. Use it once, outside any function. At the picture and pcm stages,
// WMB_TEXT asks for the point's cues, which are only for looking at. A pcm plugin
// with WMB_ALL_KINDS gets only audio.
#define WMB_REGISTER(stage, kinds) WMB_ABI_EXPORTS((uint32_t)(stage) | ((uint32_t)(kinds) << 8U))

// A plugin must define wmb_on_packet, and may define the other three callbacks.
// The memory that their arguments point to is reused after the call.

// Called for each packet of a registered kind.
WMB_ABI_EXPORT(on_packet) enum wmb_verdict wmb_on_packet(struct wmb_packet *packet);

// Called once, before any tracks or packets.
WMB_ABI_EXPORT(on_init) void wmb_on_init(void);

// Lists all tracks of the stage, before the first packet and whenever they or
// the metadata change. The metadata is at tracks + count: see wmb_read_entry.
WMB_ABI_EXPORT(on_tracks) void wmb_on_tracks(const struct wmb_track *tracks, uint32_t count, uint32_t metadata_size);

// Should emit any packets that the plugin has buffered. It is called before the
// tracks change, when the stream ends, and before a replacement takes over. More
// calls may follow.
WMB_ABI_EXPORT(on_flush) void wmb_on_flush(void);

// Outputs a copy of a packet, ahead of the packet being filtered. Allowed only
// in wmb_on_packet and wmb_on_flush.
WMB_ABI_IMPORT(emit) void wmb_emit(const struct wmb_packet *packet);

// Replaces all the metadata with entries from wmb_write_entry. Allowed only in
// wmb_on_tracks.
WMB_ABI_IMPORT(set_metadata) void wmb_set_metadata(const void *entries, uint32_t size);

// Emits a caption of at most 4 KiB, at any stage.
WMB_ABI_INLINE void wmb_cue(int64_t time, int64_t duration, const char *text) {
    const struct wmb_packet cue = {time, duration, (uint8_t *)text, wmb_abi_length(text), 0, WMB_TEXT, WMB_KEY, 0};
    wmb_emit(&cue);
}

// Returns the length of a setting, or -1 if there is none. Like snprintf, it
// copies as much as fits in capacity, with a terminator.
WMB_ABI_INLINE int32_t wmb_setting(const char *name, char *value, uint32_t capacity) {
    const uint32_t room = capacity > 0 ? capacity - 1 : 0;
    const int32_t size = wmb_abi_setting(name, wmb_abi_length(name), value, room);
    if (size >= 0 && capacity > 0) {
        value[(uint32_t)size < room ? (uint32_t)size : room] = '\0';
    }
    return size;
}

// Returns the size of one of the plugin's files, by the name that it has in the
// setting "files", or -1 if there is none. Copies as much as fits in capacity.
WMB_ABI_INLINE int32_t wmb_file(const char *name, void *content, uint32_t capacity) {
    return wmb_abi_file(name, wmb_abi_length(name), content, capacity);
}

// Raises an event, which reaches the server's log, API and dashboard. Its name
// has the form of a metric's, and its text is cut to one line of 512 bytes.
WMB_ABI_INLINE void wmb_event(const char *name, const char *text) {
    wmb_abi_event(name, wmb_abi_length(name), text, wmb_abi_length(text));
}

// Returns the picture in a video packet of the picture stage. Its planes are the
// packet's data: edit them and return WMB_CHANGED. The server ignores changes to
// the packet's fields, and a picture can't be emitted.
WMB_ABI_INLINE struct wmb_frame wmb_frame_of(const struct wmb_packet *packet) {
    struct wmb_abi_descriptor d;
    __builtin_memcpy(&d, packet->data, sizeof d);
    return (struct wmb_frame){
        d.width,
        d.height,
        d.aspect_x > 0 ? d.aspect_x : (uint16_t)1,
        d.aspect_y > 0 ? d.aspect_y : (uint16_t)1,
        packet->time,
        {packet->data + d.y_offset, d.width, d.height, d.y_stride},
        {packet->data + d.u_offset, d.width / 2, d.height / 2, d.uv_stride},
        {packet->data + d.v_offset, d.width / 2, d.height / 2, d.uv_stride},
    };
}

// Returns the first sample of a row.
WMB_ABI_INLINE uint8_t *wmb_row(const struct wmb_plane *plane, uint32_t y) {
    return plane->data + ((size_t)y * plane->stride);
}

// Writes a line to the server's log.
WMB_ABI_INLINE void wmb_log(enum wmb_level level, const char *message) {
    wmb_abi_log(level, message, wmb_abi_length(message));
}

// Adds n, which must not be negative, to a counter. A metric's name must match
// [a-z_][a-z0-9_]* and have at most 64 bytes. The same name can't be used for
// both a counter and a gauge.
WMB_ABI_INLINE void wmb_count(const char *name, double n) {
    wmb_abi_metric(name, wmb_abi_length(name), 0, n);
}

// Sets a gauge to a finite value.
WMB_ABI_INLINE void wmb_gauge(const char *name, double value) {
    wmb_abi_metric(name, wmb_abi_length(name), 1, value);
}

// Fails the plugin.
_Noreturn WMB_ABI_INLINE void wmb_fail(const char *message) {
    wmb_abi_fail(message, wmb_abi_length(message));
}

// Reads the entry of metadata at *offset, which starts at 0, and moves *offset
// past it. Returns false at the end.
WMB_ABI_INLINE bool wmb_read_entry(const void *metadata, uint32_t size, uint32_t *offset, struct wmb_entry *entry) {
    if (*offset >= size) {
        return false;
    }
    const char *at = (const char *)metadata + *offset;
    __builtin_memcpy(&entry->name_size, at, 4);
    __builtin_memcpy(&entry->value_size, at + 4, 4);
    entry->name = at + 8;
    entry->value = entry->name + entry->name_size;
    *offset += 8 + entry->name_size + entry->value_size;
    return true;
}

// Appends an entry to the *size bytes in metadata, and adds to *size. Returns
// false if it does not fit in capacity.
WMB_ABI_INLINE bool wmb_write_entry(void *metadata, uint32_t capacity, uint32_t *size, const struct wmb_entry *entry) {
    if ((uint64_t)*size + 8 + entry->name_size + entry->value_size > capacity) {
        return false;
    }
    char *at = (char *)metadata + *size;
    __builtin_memcpy(at, &entry->name_size, 4);
    __builtin_memcpy(at + 4, &entry->value_size, 4);
    __builtin_memcpy(at + 8, entry->name, entry->name_size);
    __builtin_memcpy(at + 8 + entry->name_size, entry->value, entry->value_size);
    *size += 8 + entry->name_size + entry->value_size;
    return true;
}

#endif

// Stands in for the server in a native test. Include it in one file, link that
// with the plugin's sources, and call their wmb_on_ functions. It prints the
// log, and records packets, metadata, metrics and events. It does not check them
// against the server's rules; "wmbridge plugin test" does.
#ifndef WMBRIDGE_TEST_H
#define WMBRIDGE_TEST_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "wmbridge.h"

// Ends the test unless the condition holds.
#define WMB_CHECK(condition) wmb_test_check((condition), #condition, __FILE__, __LINE__)

enum { WMB_TEST_CAPACITY = 256 };

struct wmb_test_file {
    const char *name;
    const void *content;
    uint32_t size;
};

static struct {
    // The test may set this to alternating names and values, followed by NULL.
    const char *const *settings;
    // The test may set this to files, followed by one with no name.
    const struct wmb_test_file *files;

    struct wmb_packet emitted[WMB_TEST_CAPACITY]; // cues included
    uint32_t emitted_count;

    uint8_t metadata[65536]; // from the latest wmb_set_metadata
    uint32_t metadata_size;

    struct {
        char name[65];
        double value;
    } metrics[WMB_TEST_CAPACITY];
    uint32_t metric_count;

    struct {
        char name[65];
        char text[513];
    } events[WMB_TEST_CAPACITY];
    uint32_t event_count;
} wmb_test;

// Returns the value of a counter or a gauge, which is 0 until it is set.
WMB_ABI_INLINE double wmb_test_metric(const char *name) {
    for (uint32_t i = 0; i < wmb_test.metric_count; i++) {
        if (strcmp(wmb_test.metrics[i].name, name) == 0) {
            return wmb_test.metrics[i].value;
        }
    }
    return 0;
}

WMB_ABI_INLINE void wmb_test_check(bool holds, const char *condition, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
        exit(EXIT_FAILURE);
    }
}

WMB_ABI_INLINE bool wmb_test_same(const char *terminated, const char *text, uint32_t size) {
    return strlen(terminated) == size && memcmp(terminated, text, size) == 0;
}

// Returns a packet of the picture stage in mid grey, with every sample 128. The
// size must be even. Its rows are padded, to expose a plugin that takes a plane's
// width for its stride. The test frees its data.
WMB_ABI_INLINE struct wmb_packet wmb_test_picture(uint32_t width, uint32_t height) {
    struct wmb_abi_descriptor d = {width, height, sizeof d, 0, 0, width + 8, (width / 2) + 8, 1, 1};
    d.u_offset = d.y_offset + (d.y_stride * height);
    d.v_offset = d.u_offset + (d.uv_stride * height / 2);
    const uint32_t size = d.v_offset + (d.uv_stride * height / 2);
    uint8_t *data = malloc(size);
    WMB_CHECK(data != NULL);
    memset(data, 128, size);
    memcpy(data, &d, sizeof d);
    return (struct wmb_packet){.data = data, .size = size, .track = 1, .kind = WMB_VIDEO, .flags = WMB_KEY};
}

void wmb_emit(const struct wmb_packet *packet) {
    WMB_CHECK(packet->size > 0 && wmb_test.emitted_count < WMB_TEST_CAPACITY);
    struct wmb_packet *copy = &wmb_test.emitted[wmb_test.emitted_count++];
    *copy = *packet;
    copy->data = malloc(packet->size);
    WMB_CHECK(copy->data != NULL);
    memcpy(copy->data, packet->data, packet->size);
}

void wmb_set_metadata(const void *entries, uint32_t size) {
    WMB_CHECK(size <= sizeof wmb_test.metadata);
    if (size > 0) {
        memcpy(wmb_test.metadata, entries, size);
    }
    wmb_test.metadata_size = size;
}

int32_t wmb_abi_setting(const char *name, uint32_t name_size, char *value, uint32_t capacity) {
    for (const char *const *pair = wmb_test.settings; pair != NULL && pair[0] != NULL; pair += 2) {
        if (wmb_test_same(pair[0], name, name_size)) {
            const size_t size = strlen(pair[1]);
            for (size_t i = 0; i < size && i < capacity; i++) {
                value[i] = pair[1][i];
            }
            return (int32_t)size;
        }
    }
    return -1;
}

int32_t wmb_abi_file(const char *name, uint32_t name_size, void *content, uint32_t capacity) {
    for (const struct wmb_test_file *file = wmb_test.files; file != NULL && file->name != NULL; file++) {
        if (wmb_test_same(file->name, name, name_size)) {
            if (capacity > 0 && file->size > 0) {
                memcpy(content, file->content, file->size < capacity ? file->size : capacity);
            }
            return (int32_t)file->size;
        }
    }
    return -1;
}

void wmb_abi_event(const char *name, uint32_t name_size, const char *text, uint32_t text_size) {
    const uint32_t i = wmb_test.event_count++;
    WMB_CHECK(i < WMB_TEST_CAPACITY);
    WMB_CHECK(name_size < sizeof wmb_test.events[i].name && text_size < sizeof wmb_test.events[i].text);
    snprintf(wmb_test.events[i].name, sizeof wmb_test.events[i].name, "%.*s", (int)name_size, name);
    snprintf(wmb_test.events[i].text, sizeof wmb_test.events[i].text, "%.*s", (int)text_size, text);
}

void wmb_abi_log(uint32_t level, const char *message, uint32_t size) {
    fprintf(stderr, "log %u: %.*s\n", (unsigned)level, (int)size, message);
}

void wmb_abi_metric(const char *name, uint32_t name_size, uint32_t op, double value) {
    uint32_t i = 0;
    while (i < wmb_test.metric_count && !wmb_test_same(wmb_test.metrics[i].name, name, name_size)) {
        i++;
    }
    if (i == wmb_test.metric_count) {
        WMB_CHECK(i < WMB_TEST_CAPACITY && name_size < sizeof wmb_test.metrics[0].name);
        memcpy(wmb_test.metrics[wmb_test.metric_count++].name, name, name_size);
    }
    wmb_test.metrics[i].value = op == 0 ? wmb_test.metrics[i].value + value : value;
}

_Noreturn void wmb_abi_fail(const char *message, uint32_t size) {
    fprintf(stderr, "the plugin failed: %.*s\n", (int)size, message);
    exit(EXIT_FAILURE);
}

#endif

// The implementation of wmbridge.h. None of this is API.
#ifndef WMBRIDGE_ABI_H
#define WMBRIDGE_ABI_H

#include <stddef.h>
#include <stdint.h>

#define WMB_ABI_INLINE static inline __attribute__((unused))

#ifdef __wasm__

#define WMB_ABI_EXPORT(name) __attribute__((export_name(#name)))
#define WMB_ABI_IMPORT(name) __attribute__((import_module("wmbridge"), import_name(#name)))

#define WMB_ABI_EXPORTS(bits)                                                 \
    WMB_ABI_EXPORT(abi_version) uint32_t wmb_abi_version(void) { return 1; }  \
    WMB_ABI_EXPORT(wants) uint32_t wmb_abi_wants(void) { return (bits); }     \
    WMB_ABI_EXPORT(buffer) uintptr_t wmb_abi_buffer(uint32_t size) { return wmb_abi_reserve(size); }

// Returns size bytes at the end of memory, or 0. The previous buffer grows in
// place, unless the plugin has grown its memory since.
WMB_ABI_INLINE uintptr_t wmb_abi_reserve(uint32_t size) {
    const size_t page = 65536;
    static size_t first;
    static size_t end;
    if (end != __builtin_wasm_memory_size(0)) {
        first = end = __builtin_wasm_memory_size(0);
    }
    const size_t needed = first + (size / page) + 1;
    if (needed > end) {
        if (__builtin_wasm_memory_grow(0, needed - end) == SIZE_MAX) {
            return 0;
        }
        end = needed;
    }
    return first * page;
}

#else

#define WMB_ABI_EXPORT(name)
#define WMB_ABI_IMPORT(name)
#define WMB_ABI_EXPORTS(bits) \
    uint32_t wmb_abi_wants(void) { return (bits); }

#endif

WMB_ABI_IMPORT(setting) int32_t wmb_abi_setting(const char *name, uint32_t name_size, char *value, uint32_t capacity);
WMB_ABI_IMPORT(file) int32_t wmb_abi_file(const char *name, uint32_t name_size, void *content, uint32_t capacity);
WMB_ABI_IMPORT(event) void wmb_abi_event(const char *name, uint32_t name_size, const char *text, uint32_t text_size);
WMB_ABI_IMPORT(log) void wmb_abi_log(uint32_t level, const char *message, uint32_t size);
WMB_ABI_IMPORT(metric) void wmb_abi_metric(const char *name, uint32_t name_size, uint32_t op, double value);
WMB_ABI_IMPORT(fail) _Noreturn void wmb_abi_fail(const char *message, uint32_t size);

// The start of a picture's data.
struct wmb_abi_descriptor {
    uint32_t width, height;
    uint32_t y_offset, u_offset, v_offset;
    uint32_t y_stride, uv_stride;
    uint16_t aspect_x, aspect_y;
};

WMB_ABI_INLINE uint32_t wmb_abi_length(const char *text) {
    uint32_t n = 0;
    while (text[n] != '\0') {
        n++;
    }
    return n;
}

#endif

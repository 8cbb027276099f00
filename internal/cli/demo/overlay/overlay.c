// The demo's overlay: a logo, a clock and captions, for its 320x240 clips. It is
// in C so that it is small and starts at once. examples/plugins/overlay is the one
// to use on a real point.
#include "wmbridge.h"

WMB_REGISTER(WMB_PICTURE, WMB_VIDEO | WMB_TEXT)

enum {
    // The file "glyphs" has the alpha of each character of Latin-1, row by row.
    GLYPHS = 256,
    GLYPH_WIDTH = 8,
    GLYPH_HEIGHT = 16,
    REPLACEMENT = 0, // the glyph for any other character

    WIDTH = 320,
    HEIGHT = 240,
    MARGIN = 8,
    PADDING = 4,
    COLUMNS = (WIDTH - (2 * MARGIN) - (2 * PADDING)) / GLYPH_WIDTH,
    CAPTION_LINES = 2,
    // Below the clock, since players show their own captions at the bottom.
    CAPTION_TOP = (2 * MARGIN) + GLYPH_HEIGHT,
    LOGO_WIDTH = 32,
    PANEL_ALPHA = 170,
    DAY = 24 * 60 * 60,
};

struct colour {
    uint8_t y, u, v;
};

static const struct colour black = {WMB_BLACK_LUMA, WMB_NEUTRAL_CHROMA, WMB_NEUTRAL_CHROMA};
static const struct colour white = {WMB_WHITE_LUMA, WMB_NEUTRAL_CHROMA, WMB_NEUTRAL_CHROMA};
static const struct colour amber = {186, 48, 166};

static uint8_t glyphs[GLYPHS][GLYPH_HEIGHT * GLYPH_WIDTH];
static uint8_t logo[GLYPH_HEIGHT * LOGO_WIDTH];
static int64_t utc_offset; // in seconds, from 0 to a day

// The latest cue, in Latin-1. It is shown a page at a time.
static struct {
    uint8_t text[4096];
    uint32_t size;
    int64_t from, duration;
} cue;

static int64_t latest_frame;

__attribute__((import_module("wasi_snapshot_preview1"), import_name("clock_time_get"))) uint32_t
wasi_clock_time_get(uint32_t clock, int64_t precision, int64_t *time);

// The logo is a tied-arch bridge: a deck, an arch, and the hangers between them.
// The units are quarters of a pixel.
static bool in_logo(int32_t x, int32_t y) {
    const int32_t across = x < 64 ? 63 - x : x - 64; // from the middle
    const int32_t below = 70 - y;                    // the arch's centre
    const int32_t radius_squared = (across * across) + (below * below);
    const bool deck = y >= 44 && y < 52 && across < 62;
    const bool arch = y < 60 && radius_squared < 63 * 63 && radius_squared >= 54 * 54;
    const bool hanger = y < 44 && radius_squared < 56 * 56 && across % 20 >= 8 && across % 20 < 12;
    return deck || arch || hanger;
}

void wmb_on_init(void) {
    if (wmb_file("glyphs", glyphs, sizeof glyphs) != sizeof glyphs) {
        wmb_fail("the file \"glyphs\" is missing, or has the wrong size");
    }
    char offset[8] = "0";
    wmb_setting("utc_offset", offset, sizeof offset);
    for (const char *digit = offset; *digit != '\0'; digit++) {
        utc_offset = (utc_offset * 10) + (*digit - '0');
    }
    for (int32_t y = 0; y < 4 * GLYPH_HEIGHT; y++) {
        for (int32_t x = 0; x < 4 * LOGO_WIDTH; x++) {
            logo[(y / 4 * LOGO_WIDTH) + (x / 4)] += in_logo(x, y) ? 255 / 16 : 0;
        }
    }
}

static void mix(uint8_t *sample, uint8_t value, uint32_t alpha) {
    *sample = (uint8_t)(((*sample * (255 - alpha)) + (value * alpha)) / 255);
}

// Paints a strip as high as a glyph, through a mask, or as a panel if that is NULL.
static void paint(const struct wmb_frame *f, uint32_t left, uint32_t top, uint32_t width, const uint8_t *mask,
                  struct colour c) {
    for (uint32_t y = 0; y < GLYPH_HEIGHT; y++) {
        for (uint32_t x = 0; x < width; x++) {
            const uint32_t alpha = mask == NULL ? PANEL_ALPHA : mask[(y * width) + x];
            mix(&wmb_row(&f->y, top + y)[left + x], c.y, alpha);
            if (x % 2 == 0 && y % 2 == 0) {
                mix(&wmb_row(&f->u, (top + y) / 2)[(left + x) / 2], c.u, alpha);
                mix(&wmb_row(&f->v, (top + y) / 2)[(left + x) / 2], c.v, alpha);
            }
        }
    }
}

// Draws a line on a panel, leaving indent pixels free at its start.
static void draw_line(const struct wmb_frame *f, uint32_t left, uint32_t top, uint32_t indent, const uint8_t *text,
                      uint32_t size) {
    paint(f, left, top, indent + (size * GLYPH_WIDTH) + (2 * PADDING), NULL, black);
    for (uint32_t i = 0; i < size; i++) {
        paint(f, left + PADDING + indent + (i * GLYPH_WIDTH), top, GLYPH_WIDTH, glyphs[text[i]], white);
    }
}

static void draw_logo(const struct wmb_frame *f) {
    static const uint8_t name[] = "wmbridge";
    const uint32_t size = sizeof name - 1;
    const uint32_t left = WIDTH - MARGIN - LOGO_WIDTH - (size * GLYPH_WIDTH) - (3 * PADDING);
    draw_line(f, left, MARGIN, LOGO_WIDTH + PADDING, name, size);
    paint(f, left + PADDING, MARGIN, LOGO_WIDTH, logo, amber);
}

static void draw_clock(const struct wmb_frame *f) {
    int64_t now = 0;
    wasi_clock_time_get(0, WMB_SECOND, &now); // clock 0 is the real time
    int64_t rest = ((now / WMB_SECOND) + utc_offset) % DAY;
    uint8_t text[] = "00:00:00";
    for (int32_t at = 6; at >= 0; at -= 3, rest /= 60) {
        text[at] += rest % 60 / 10;
        text[at + 1] += rest % 10;
    }
    draw_line(f, MARGIN, MARGIN, 0, text, sizeof text - 1);
}

static void keep_cue(const struct wmb_packet *p) {
    cue.size = 0;
    for (uint32_t i = 0; i < p->size && cue.size < sizeof cue.text; i++) {
        const uint8_t byte = p->data[i];
        if (byte < 0x80) {
            cue.text[cue.size++] = byte < ' ' ? ' ' : byte;
        } else if (byte >= 0xC4) {
            cue.text[cue.size++] = REPLACEMENT;
        } else if (byte >= 0xC0) { // the cue is valid UTF-8, so one more byte follows
            cue.text[cue.size++] = (uint8_t)((byte << 6U) | (p->data[i + 1] & 0x3FU));
        }
    }
    cue.from = p->time > latest_frame ? p->time : latest_frame; // a live cue comes late
    cue.duration = p->duration > 0 ? p->duration : 3 * WMB_SECOND;
}

// Returns the size of the cue's line that begins at *at, and moves *at to the next.
static uint32_t next_line(uint32_t *at) {
    uint32_t size = cue.size - *at;
    if (size > COLUMNS) {
        for (size = COLUMNS; size > 0 && cue.text[*at + size] != ' ';) {
            size--;
        }
        size = size > 0 ? size : COLUMNS;
    }
    for (*at += size; *at < cue.size && cue.text[*at] == ' ';) {
        (*at)++;
    }
    return size;
}

static void draw_caption(const struct wmb_frame *f) {
    if (f->time < cue.from || f->time >= cue.from + cue.duration) {
        return;
    }
    uint32_t lines = 0;
    for (uint32_t at = 0; at < cue.size; lines++) {
        next_line(&at);
    }
    const uint32_t pages = (lines + CAPTION_LINES - 1) / CAPTION_LINES;
    const uint32_t page = (uint32_t)((f->time - cue.from) * pages / cue.duration);
    for (uint32_t line = 0, at = 0; line < lines; line++) {
        const uint8_t *text = cue.text + at;
        const uint32_t size = next_line(&at);
        if (line / CAPTION_LINES == page) {
            const uint32_t top = CAPTION_TOP + ((line % CAPTION_LINES) * GLYPH_HEIGHT);
            draw_line(f, ((WIDTH - (size * GLYPH_WIDTH)) / 2) - PADDING, top, 0, text, size);
        }
    }
}

enum wmb_verdict wmb_on_packet(struct wmb_packet *packet) {
    if (packet->kind == WMB_TEXT) {
        keep_cue(packet);
        return WMB_PASS;
    }
    const struct wmb_frame frame = wmb_frame_of(packet);
    latest_frame = frame.time;
    if (frame.width != WIDTH || frame.height != HEIGHT) {
        return WMB_PASS;
    }
    draw_logo(&frame);
    draw_clock(&frame);
    draw_caption(&frame);
    return WMB_CHANGED;
}

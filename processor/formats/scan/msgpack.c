/* msgpack. No path names a key that is not text. Each function returns where it ended, or NULL to
 * decline. */
#include "msgpack.h"
#include "tree.h"

typedef const uint8_t *Cursor;

HOT Cursor read_text(Cursor p, Cursor end, Span *text) {
    int size = *p >= 0xD9 ? 1 << (*p - 0xD9) : 0;
    int64_t length = size ? (int64_t)big_endian(p + 1, size) : *p & 31;
    p += 1 + size;
    if (length > end - p) return NULL;
    *text = (Span){p, p + length};
    return is_text(*text) ? text->end : NULL;
}

HOT bool begins_text(uint8_t first) { return first >> 5 == 5 || (first >= 0xD9 && first <= 0xDB); }

/* In milliseconds, as `_moment` in column.py gives them. */
static int64_t moment_of(int64_t seconds, int64_t nanoseconds) {
    const int64_t first = -62135596800, end = 253402300800; /* of the years 1 to 9999 */
    if (seconds < first) return first * 1000;
    return Py_MIN(Py_MIN(seconds, end) * 1000 + (nanoseconds + 500) / 1000000, end * 1000 - 1);
}

static Cursor read_extension(Tree *tree, Cursor p, Cursor end, int name, int64_t length) {
    if (length + 1 > end - p) return NULL;
    if (*p++ != 0xFF) {
        add_number(tree, OTHER, name, 0);
        return p + length;
    }
    if (length != 4 && length != 8 && length != 12) return NULL;
    uint64_t time = length == 12 ? big_endian(p + 4, 8) : big_endian(p, length);
    uint64_t nanoseconds = length == 12 ? big_endian(p, 4) : time >> 34;
    if (nanoseconds > 999999999) return NULL;
    add_number(tree, MOMENT, name, moment_of(length == 12 ? time : time << 30 >> 30, nanoseconds));
    return p + length;
}

static Cursor read_container(Tree *tree, Cursor p, Cursor end, int name, int depth);

/* All but the one-byte forms and text. The padding makes the head safe to read. */
static Cursor read_rare(Tree *tree, Cursor p, Cursor end, int name, int depth) {
    uint8_t first = *p++;
    if (first >= 0xDC) return read_container(tree, p - 1, end, name, depth);
    if (first >= 0xD4) return read_extension(tree, p, end, name, 1 << (first - 0xD4));
    if (first <= 0xC3) {
        add_number(tree, first == 0xC0 ? NIL : BOOLEAN, name, first & 1);
        return first == 0xC1 ? NULL : p;
    }
    int size = 1 << (first <= 0xC9 ? (first - 0xC4) % 3 : first & 3);
    if (size > end - p) return NULL;
    uint64_t value = big_endian(p, size);
    p += size;
    if (first >= 0xD0) {
        uint64_t sign = UINT64_C(1) << (8 * size - 1);
        add_number(tree, INTEGER, name, (int64_t)((value ^ sign) - sign));
    } else if (first >= 0xCC && value <= INT64_MAX) {
        add_number(tree, INTEGER, name, value);
    } else if (first >= 0xCC && name != UNWANTED) {
        uint8_t *text = scratch(tree, 20);
        int length = sprintf((char *)text, "%" PRIu64, value);
        add_text(tree, DECIMAL, name, (Span){text, text + length});
    } else if (first >= 0xCA && name != UNWANTED) {
        union { uint32_t bits; float real; } narrow = {value};
        union { uint64_t bits; double real; } wide = {value};
        add_node(tree, REAL, name)->real = size == 4 ? narrow.real : wide.real;
    } else if (first >= 0xC7 && first <= 0xC9) {
        return read_extension(tree, p, end, name, value);
    } else if (first <= 0xC6) {
        if (value > (uint64_t)(end - p)) return NULL;
        add_text(tree, TEXT, name, (Span){p, p + value});
        return p + value;
    }
    return p;
}

HOT Cursor read_value(Tree *tree, Cursor p, Cursor end, int name, int depth) {
    if (p >= end) return NULL;
    if ((int8_t)*p >= -32) {
        add_number(tree, INTEGER, name, (int8_t)*p);
        return p + 1;
    }
    if (*p < 0xA0) return read_container(tree, p, end, name, depth);
    if (!begins_text(*p)) return read_rare(tree, p, end, name, depth);
    Span text;
    if ((p = read_text(p, end, &text)) != NULL) add_text(tree, TEXT, name, text);
    return p;
}

static __attribute__((noinline)) Cursor skip_value(Tree *tree, Cursor p, Cursor end, int depth) {
    return read_value(tree, p, end, UNWANTED, depth);
}

static Cursor read_container(Tree *tree, Cursor p, Cursor end, int name, int depth) {
    bool map = *p < 0x90 || *p >= 0xDE;
    int size = *p >= 0xDC ? 2 << (*p & 1) : 0;
    int64_t count = size ? (int64_t)big_endian(p + 1, size) : *p & 15;
    if (depth == MAX_DEPTH || size >= end - p) return NULL;
    p += 1 + size;
    int32_t node = open_container(tree, map ? OBJECT : LIST, name);
    int child = node < 0 ? UNWANTED : NAMELESS;
    for (; count > 0 && p != NULL; count--) {
        if (map && RARELY(!begins_text(*p))) {
            if ((p = skip_value(tree, p, end, depth + 1)) == NULL) return NULL;
            child = UNWANTED;
        } else if (map) {
            Span key;
            if ((p = read_text(p, end, &key)) == NULL) return NULL;
            if (node >= 0) child = find_name(tree, key);
        }
        p = read_value(tree, p, end, child, depth + 1);
    }
    close_container(tree, node);
    return p;
}

bool read_msgpack(Tree *tree, Span record) {
    Cursor p = record.at;
    do {
        if (*p >> 5 != 4 && *p >> 2 != 0xDC >> 2) return false;
        p = read_container(tree, p, record.end, NAMELESS, 0);
    } while (p != NULL && p != record.end);
    return p != NULL;
}

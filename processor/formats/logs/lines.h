/* What the readers of logs share. Every loop stops at the control byte that follows a record.
 * A reader adds the members of one line and returns where it ended, or NULL to decline. */
#ifndef HITTERS_LINES_H
#define HITTERS_LINES_H

#include "../scan/simd.h"
#include "logs.h"

bool add_unescaped(Tree *tree, int name, Span text);
void add_access_time(Tree *tree, int name, Span text);
void add_with_year(Tree *tree, int name, Span text, int64_t timestamp);
/* From 1 to 12 by its three letters, or 0. */
int month_at(Cursor p);

/* The first byte from p on that is one of these two, or at most `low`. */
HOT Cursor first_of(Cursor p, uint8_t one, uint8_t other, uint8_t low) {
#if defined(__SSE2__) && !defined(PORTABLE)
    for (;; p += 16) {
        __m128i bytes = load(p);
        __m128i found = _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8(low)), bytes);
        if (one > low) found = _mm_or_si128(found, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(one)));
        if (other > low) found = _mm_or_si128(found, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(other)));
        uint32_t mask = _mm_movemask_epi8(found);
        if (mask) return p + __builtin_ctz(mask);
    }
#else
    while (*p > low && *p != one && *p != other) p++;
    return p;
#endif
}

HOT Cursor word_end(Cursor p) { return first_of(p, 0, 0, ' '); }

/* The same, where a word's length is hard to foresee: it takes 32 bytes with one branch. */
HOT Cursor long_word_end(Cursor p) {
#if defined(__SSE2__) && !defined(PORTABLE)
    for (const __m128i space = _mm_set1_epi8(' ');; p += 32) {
        __m128i one = _mm_cmpeq_epi8(_mm_max_epu8(load(p), space), space);
        __m128i other = _mm_cmpeq_epi8(_mm_max_epu8(load(p + 16), space), space);
        uint32_t mask = _mm_movemask_epi8(one) | (uint32_t)_mm_movemask_epi8(other) << 16;
        if (mask) return p + __builtin_ctz(mask);
    }
#else
    return word_end(p);
#endif
}

/* From after the opening quote to the closing one. */
HOT Cursor closing_quote(const Log *log, Cursor p, bool *escaped) {
    *escaped = false;
    for (p = skip_plain(p); RARELY(*p != '"'); p = first_of(p + 1, '"', '\\', '\n')) {
        if (*p == '\\') *escaped = true, p++;
        if (p >= log->end || *p == '\n') return NULL;
    }
    return p;
}

/* False to decline. */
HOT bool add_logged(Tree *tree, int name, Span text, bool escaped) {
    if (RARELY(escaped) && name != UNWANTED) return add_unescaped(tree, name, text);
    return add_text(tree, TEXT, name, text), true;
}

HOT bool is_dash(Span text) { return text.end - text.at == 1 && *text.at == '-'; }
HOT bool is_blank(uint8_t c) { return c == ' ' || c == '\t' || c == '\r' || c == 0; }

/* Whether the bytes at p are as in the shape, where 0 is any digit. */
HOT bool has_shape(Cursor p, const char *shape) {
    for (; *shape; shape++, p++) {
        if (*shape == '0' ? !is_digit(*p) : *p != *shape) return false;
    }
    return true;
}

/* The end of the line that p is in, without the blanks there. */
HOT Cursor line_end(const Log *log, Cursor p) {
    Cursor end = p == log->end ? p : memchr(p, '\n', log->end - p);
    for (end = end ? end : log->end; end > p && is_blank(end[-1]);) end--;
    return end;
}

/* Each line of the record becomes an object. */
HOT bool read_lines(Log *log, Span record, Cursor read_line(Log *, Cursor)) {
    log->end = record.end;
    for (Cursor p = record.at; p < record.end; p++) {
        while (RARELY(*p == ' ' || *p == '\t' || *p == '\r')) p++;
        if (RARELY(*p == '\n')) continue;
        if (RARELY(*p == 0xEF)) return false; /* perhaps a byte-order mark */
        int32_t node = open_container(log->tree, OBJECT, NAMELESS);
        if ((p = read_line(log, p)) == NULL) return false;
        close_container(log->tree, node);
        while (p < record.end && is_blank(*p)) p++;
        if (p < record.end && *p != '\n') return false;
    }
    return log->tree->count > 0;
}

#endif

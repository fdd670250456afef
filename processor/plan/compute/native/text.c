/* Spelling, cutting and joining text. A number is taken as its spelling. */
#include "operations.h"

bool spelling(const Cell *cell, uint8_t room[SPELLING], Span *text) {
    static const uint8_t words[] = "falsetrue";
    Number number;
    if (cell->kind == TEXT) {
        *text = cell->text;
    } else if (cell->kind == BOOLEAN) {
        *text = cell->number ? (Span){words + 5, words + 9} : (Span){words, words + 5};
    } else if (read_number(cell, &number) == NUMBER) {
        *text = spell_digits(number, room);
    } else {
        return false;
    }
    return true;
}

/* Declares `text` as the first input's spelling, or gives up. */
#define SPELT(text)          \
    uint8_t room[SPELLING];  \
    Span text = call->in[0].text; \
    if (call->in[0].kind != TEXT && !spelling(&call->in[0], room, &text)) return false

bool spell(const Call *call, Cells *out) {
    SPELT(text);
    return put_text(out, TEXT, text), true;
}

bool check_utf8(const Call *call, Cells *out) {
    SPELT(text);
    return valid_utf8(text) && (put_text(out, TEXT, text), true);
}

/* Of ASCII. */
bool lower(const Call *call, Cells *out) {
    SPELT(text);
    ptrdiff_t length = text.end - text.at;
    uint8_t *restrict to = begin_text(out, length), all = 0;
    for (ptrdiff_t i = 0; i < length; i++) {
        all |= text.at[i];
        to[i] = text.at[i] + ((uint8_t)(text.at[i] - 'A') < 26 ? 32 : 0);
    }
    return all < 0x80 && (end_text(out, TEXT, to + length), true);
}

static const uint8_t *skip_characters(const uint8_t *p, const uint8_t *end, long long count) {
    for (; count > 0 && p < end; count--) {
        do p++;
        while (p < end && (*p & 0xC0) == 0x80);
    }
    return p;
}

/* At most `b` characters from number `a` on, counted from 1, or from the end if it is negative. */
bool substr(const Call *call, Cells *out) {
    SPELT(text);
    if (call->a > 0 && all_ascii(text)) {
        text.at += Py_MIN(call->a - 1, text.end - text.at);
        text.end = text.at + Py_MIN(Py_MAX(call->b, 0), text.end - text.at);
        return put_text(out, TEXT, text), true;
    }
    if (!valid_utf8(text)) return false;
    const uint8_t *start = call->a > 0 ? skip_characters(text.at, text.end, call->a - 1) : text.end;
    long long back = call->a;
    while (back < 0 && start > text.at) back += (*--start & 0xC0) != 0x80;
    long long length = call->b + Py_MIN(back, 0); /* what lies before the text counts too */
    if (length < text.end - start) text.end = skip_characters(start, text.end, length);
    return put_text(out, TEXT, (Span){start, text.end}), true;
}

/* In short texts memmem takes longer to set out than to search, so it is the second try. */
HOT const uint8_t *find(Span text, Span mark) {
    ptrdiff_t length = mark.end - mark.at;
    const uint8_t *p = memchr(text.at, *mark.at, text.end - text.at);
    if (p == NULL || length == 1) return p;
    if (text.end - p < length) return NULL;
    return memcmp(p, mark.at, length) ? memmem(p, text.end - p, mark.at, length) : p;
}

/* Whether it holds the constant text: at its start if `a` is set, and at its end if `b` is. */
bool contains(const Call *call, Cells *out) {
    SPELT(text);
    ptrdiff_t length = call->text.end - call->text.at, spare = text.end - text.at - length;
    if (!valid_utf8(text)) return false;
    if (spare < 0 || (call->a && call->b && spare)) return put_truth(out, false);
    if (!call->a && !call->b) return put_truth(out, !length || find(text, call->text));
    return put_truth(out, !memcmp(text.at + (call->a ? 0 : spare), call->text.at, length));
}

/* The automaton of like.py, whose last place is `a`. The constant text has its two tables. */
bool like(const Call *call, Cells *out) {
    enum { MOST_WORDS = 1024 };
    SPELT(text);
    ptrdiff_t words = call->a / 64 + 1;
    if (call->a < 0 || words > MOST_WORDS || call->text.end - call->text.at != 4096 * words ||
        !valid_utf8(text))
        return false;
    const uint64_t *moves = (const uint64_t *)call->text.at, *stays = moves + 256 * words;
    uint64_t first = 1, reached[MOST_WORDS];
    if (words == 1) {
        for (; text.at < text.end && first; text.at++)
            first = (first << 1 & moves[*text.at]) | (first & stays[*text.at]);
        return put_truth(out, first >> call->a & 1);
    }
    for (ptrdiff_t i = 0; i < words; i++) reached[i] = i == 0;
    for (; text.at < text.end; text.at++) {
        const uint64_t *move = moves + *text.at * words, *stay = stays + *text.at * words;
        uint64_t carry = 0;
        for (ptrdiff_t i = 0; i < words; i++) {
            uint64_t old = reached[i];
            reached[i] = ((old << 1 | carry) & move[i]) | (old & stay[i]);
            carry = old >> 63;
        }
    }
    return put_truth(out, reached[words - 1] >> call->a % 64 & 1);
}

/* Part number `a` between the separators, counted likewise. It is empty if there is no such. */
bool split_part(const Call *call, Cells *out) {
    SPELT(text);
    ptrdiff_t gap = call->text.end - call->text.at;
    long long skipped = call->a > 0 ? call->a - 1 : call->a + 1;
    const uint8_t *mark;
    if (gap == 0) return false;
    if (call->a < 0) {
        for (Span rest = text; (mark = find(rest, call->text)); rest.at = mark + gap) skipped++;
    }
    for (; skipped > 0 && (mark = find(text, call->text)); skipped--) text.at = mark + gap;
    mark = skipped ? text.at : find(text, call->text);
    return put_text(out, TEXT, (Span){text.at, mark ? mark : text.end}), true;
}

static uint8_t *put_escaped(uint8_t *to, Span text) {
    static const char plain[] = "\"\\\b\f\n\r\t", letters[] = "\"\\bfnrt";
    for (; text.at < text.end; text.at++) {
        uint8_t c = *text.at;
        if (c >= ' ' && c != '"' && c != '\\') {
            *to++ = c;
        } else {
            const char *known = memchr(plain, c, 7);
            to += known ? sprintf((char *)to, "\\%c", letters[known - plain])
                        : sprintf((char *)to, "\\u%04x", c);
        }
    }
    return to;
}

/* Whether the bytes are printable ASCII without a quote or a backslash. Overwrites 8 past them. */
HOT bool is_plain(uint8_t *p, ptrdiff_t length) {
    const uint64_t ones = UINT64_MAX / 255;
    uint64_t word, odd = 0;
    memset(p + length, 'a', 8);
    for (ptrdiff_t at = 0; at < length; at += 8) {
        memcpy(&word, p + at, 8);
        odd |= word | (word - ' ' * ones);
        odd |= ((word ^ '"' * ones) - ones) | ((word ^ '\\' * ones) - ones);
    }
    return !(odd & 0x80 * ones);
}

/* A JSON list of texts, which no separator can confuse. */
bool join(const Call *call, Cells *out) {
    int64_t most = 2;
    for (int i = 0; i < call->count; i++)
        most += 6 * (call->in[i].text.end - call->in[i].text.at) + SPELLING + 3;
    uint8_t *to = begin_text(out, most), room[SPELLING];
    for (int i = 0; i < call->count; i++) {
        Span text = call->in[i].text;
        if (call->in[i].kind != TEXT && !spelling(&call->in[i], room, &text)) return false;
        *to++ = i ? ',' : '[';
        *to++ = '"';
        memcpy(to, text.at, text.end - text.at);
        if (is_plain(to, text.end - text.at)) {
            to += text.end - text.at;
        } else if (valid_utf8(text)) {
            to = put_escaped(to, text);
        } else {
            return false;
        }
        *to++ = '"';
    }
    *to++ = ']';
    return end_text(out, TEXT, to), true;
}

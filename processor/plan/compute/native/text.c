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

bool spell(const Call *call, Cells *out) {
    SPELT(text, 0);
    return put_text(out, TEXT, text), true;
}

bool check_utf8(const Call *call, Cells *out) {
    SPELT(text, 0);
    return valid_utf8(text) && (put_text(out, TEXT, text), true);
}

/* Of ASCII. `a` is the first of the letters that change. */
bool letter_case(const Call *call, Cells *out) {
    SPELT(text, 0);
    ptrdiff_t length = text.end - text.at;
    uint8_t *restrict to = begin_text(out, length), all = 0, first = call->a;
    for (ptrdiff_t i = 0; i < length; i++) {
        all |= text.at[i];
        to[i] = text.at[i] ^ ((uint8_t)(text.at[i] - first) < 26 ? 32 : 0);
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

/* -1 if it is not UTF-8. */
HOT int64_t count_characters(Span text) {
    if (all_ascii(text)) return text.end - text.at;
    if (!valid_utf8(text)) return -1;
    int64_t count = 0;
    for (; text.at < text.end; text.at++) count += (*text.at & 0xC0) != 0x80;
    return count;
}

/* In characters, or with `a` in bytes. */
bool length(const Call *call, Cells *out) {
    SPELT(text, 0);
    int64_t count = call->a ? text.end - text.at : count_characters(text);
    return count >= 0 && (put_number(out, INTEGER, count), true);
}

/* Those from `first` to before `end`, counted from 0, as far as the text's `count` has them. */
HOT bool put_characters(Cells *out, Span text, int64_t count, int64_t first, int64_t end) {
    if (count < 0) return false;
    first = Py_MIN(Py_MAX(first, 0), count);
    end = Py_MIN(Py_MAX(end, first), count);
    if (count == text.end - text.at)
        return put_text(out, TEXT, (Span){text.at + first, text.at + end}), true;
    text.at = skip_characters(text.at, text.end, first);
    text.end = skip_characters(text.at, text.end, end - first);
    return put_text(out, TEXT, text), true;
}

bool substr(const Call *call, Cells *out) {
    SPELT(text, 0);
    int64_t start, size = INT64_MAX / 2, count = count_characters(text);
    if (!read_whole(&call->in[1], &start) || (call->count > 2 && !read_whole(&call->in[2], &size)))
        return false;
    start += start < 0 ? count : -1;
    return put_characters(out, text, count, start + Py_MIN(size, 0), start + Py_MAX(size, 0));
}

/* With `a`, from the right. */
bool left(const Call *call, Cells *out) {
    SPELT(text, 0);
    int64_t size, count = count_characters(text);
    if (!read_whole(&call->in[1], &size)) return false;
    size += size < 0 ? count : 0;
    return put_characters(out, text, count, call->a ? count - size : 0, call->a ? count : size);
}

HOT bool is_among(const uint8_t *first, const uint8_t *end, Span characters) {
    size_t size = characters.end - characters.at;
    return end - first == 1 ? memchr(characters.at, *first, size) != NULL
                            : memmem(characters.at, size, first, end - first) != NULL;
}

/* Of the second input's characters, or else the constant text's: at the start if `a` is set, and
 * at the end if `b` is. */
bool trim(const Call *call, Cells *out) {
    SPELT(text, 0);
    uint8_t room[SPELLING];
    Span unwanted = call->text;
    if (call->count > 1 && !(spelling(&call->in[1], room, &unwanted) && valid_utf8(unwanted)))
        return false;
    if (unwanted.end - unwanted.at > MOST_TRIMMED || !valid_utf8(text)) return false;
    for (const uint8_t *next; call->a && text.at < text.end; text.at = next) {
        next = skip_characters(text.at, text.end, 1);
        if (!is_among(text.at, next, unwanted)) break;
    }
    for (const uint8_t *last = text.end; call->b && text.at < text.end; text.end = last) {
        while ((*--last & 0xC0) == 0x80) continue;
        if (!is_among(last, text.end, unwanted)) break;
    }
    return put_text(out, TEXT, text), true;
}

/* In short texts memmem takes longer to set out than to search, so it is the second try. */
HOT const uint8_t *find(Span text, Span mark) {
    ptrdiff_t length = mark.end - mark.at;
    const uint8_t *p = memchr(text.at, *mark.at, text.end - text.at);
    if (p == NULL || length == 1) return p;
    if (text.end - p < length) return NULL;
    return memcmp(p, mark.at, length) ? memmem(p, text.end - p, mark.at, length) : p;
}

/* Whether the first input holds the second: at its start if `a` is set, at its end if `b` is. */
bool contains(const Call *call, Cells *out) {
    SPELT(text, 0);
    SPELT(part, 1);
    ptrdiff_t length = part.end - part.at, spare = text.end - text.at - length;
    if (!valid_utf8(text) || !valid_utf8(part)) return false;
    if (spare < 0 || (call->a && call->b && spare)) return put_truth(out, false);
    if (!call->a && !call->b) return put_truth(out, !length || find(text, part));
    return put_truth(out, !memcmp(text.at + (call->a ? 0 : spare), part.at, length));
}

/* The automaton of like.py, whose last place is `a`. The constant text has its two tables. */
bool like(const Call *call, Cells *out) {
    enum { MOST_WORDS = 1024 };
    SPELT(text, 0);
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

/* Parts count from 1, or from -1 at the end. It is empty if there is no such. */
bool split_part(const Call *call, Cells *out) {
    SPELT(text, 0);
    SPELT(separator, 1);
    ptrdiff_t gap = separator.end - separator.at;
    int64_t number;
    const uint8_t *mark;
    if (gap == 0 || !read_whole(&call->in[2], &number)) return false;
    int64_t skipped = number >= 0 ? number - 1 : number + 1;
    if (number < 0) {
        for (Span rest = text; (mark = find(rest, separator)); rest.at = mark + gap) skipped++;
    }
    for (; skipped > 0 && (mark = find(text, separator)); skipped--) text.at = mark + gap;
    mark = skipped ? text.at : find(text, separator);
    return put_text(out, TEXT, (Span){text.at, mark ? mark : text.end}), true;
}

HOT uint8_t *append(uint8_t *to, Span text) {
    return (uint8_t *)memcpy(to, text.at, text.end - text.at) + (text.end - text.at);
}

bool replace(const Call *call, Cells *out) {
    SPELT(text, 0);
    SPELT(old, 1);
    SPELT(new, 2);
    int64_t size = text.end - text.at, gap = old.end - old.at, growth = new.end - new.at - gap;
    int64_t most = MOST_GROWTH * (size + gap + growth);
    const uint8_t *mark;
    for (Span rest = text; gap && growth > 0 && (mark = find(rest, old)); rest.at = mark + gap) {
        if ((size += growth) > most) return false;
    }
    uint8_t *to = begin_text(out, size);
    for (; gap && (mark = find(text, old)); text.at = mark + gap)
        to = append(append(to, (Span){text.at, mark}), new);
    return end_text(out, TEXT, append(to, text)), true;
}

bool concat(const Call *call, Cells *out) {
    int64_t most = 0;
    for (int i = 0; i < call->count; i++)
        most += call->in[i].text.end - call->in[i].text.at + SPELLING;
    uint8_t *to = begin_text(out, most);
    for (int i = 0; i < call->count; i++) {
        SPELT(text, i);
        to = append(to, text);
    }
    return end_text(out, TEXT, to), true;
}

/* Of a text's bytes, or of a whole number. */
bool hex(const Call *call, Cells *out) {
    static const char digits[] = "0123456789ABCDEF";
    const Cell *cell = &call->in[0];
    if (cell->kind != TEXT && cell->kind != INTEGER) return false;
    uint8_t *to = begin_text(out, 2 * (cell->text.end - cell->text.at) + 16);
    for (const uint8_t *p = cell->text.at; p < cell->text.end; p++) {
        *to++ = digits[*p >> 4];
        *to++ = digits[*p & 15];
    }
    for (int shift = 60; cell->kind == INTEGER && shift >= 0; shift -= 4) {
        uint64_t rest = (uint64_t)cell->number >> shift;
        if (rest || shift == 0) *to++ = digits[rest & 15];
    }
    return end_text(out, TEXT, to), true;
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

/* Copies eight bytes. One that is no printable ASCII, or a quote or backslash, sets a high bit. */
HOT uint64_t copy_word(uint8_t *to, const uint8_t *from) {
    const uint64_t ones = UINT64_MAX / 255;
    uint64_t word;
    memcpy(&word, from, 8);
    memcpy(to, &word, 8);
    return word | (word - ' ' * ones) | ((word ^ '"' * ones) - ones) | ((word ^ '\\' * ones) - ones);
}

/* Copies the text, and tells whether JSON can spell it so. */
HOT bool copy_plain(uint8_t *to, Span text) {
    ptrdiff_t last = text.end - text.at - 8;
    uint64_t odd = 0;
    if (last < 0) {
        for (uint8_t c; text.at < text.end; *to++ = c) {
            c = *text.at++;
            odd |= (c < ' ') | (c >= 0x80) | (c == '"') | (c == '\\');
        }
        return !odd;
    }
    /* Four words, which may overlap, cover most texts with no branch on their length. */
    for (ptrdiff_t at = 0; at <= last; at += 32) {
        for (int i = 0; i < 32; i += 8)
            odd |= copy_word(to + Py_MIN(at + i, last), text.at + Py_MIN(at + i, last));
    }
    odd |= copy_word(to + last, text.at + last);
    return !(odd & UINT64_MAX / 255 * 0x80);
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
        if (copy_plain(to, text)) {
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

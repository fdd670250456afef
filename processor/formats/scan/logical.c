/* Logical types: dates, times, decimals and addresses, spelt as schemas/logical.py spells them. */
#include "schemas.h"

#include <arpa/inet.h>
#include <math.h>

enum { DAY = 86400, BILLION = 1000000000, FIRST_DAY = -719162, LAST_DAY = 2932896 };
enum { MOST_DECIMAL_BYTES = 128 };

static bool set_text(Node *node, int kind, const uint8_t *at, const uint8_t *end) {
    node->kind = kind;
    node->text = at;
    node->length = end - at;
    return true;
}

static uint8_t *put_digits(uint8_t *to, uint32_t number, int count, uint8_t before) {
    if (before) *to++ = before;
    for (int i = count; i--; number /= 10) to[i] = '0' + number % 10;
    return to + count;
}

/* Years are counted from March, so that the leap day comes last. */
static uint8_t *put_date(uint8_t *to, int32_t days) {
    uint32_t quarters = 4 * (days + 719468) + 3, century = quarters / 146097;
    quarters = quarters % 146097 | 3;
    uint32_t year = 100 * century + quarters / 1461, fifths = quarters % 1461 / 4 * 5 + 2;
    uint32_t month = fifths / 153 + 3;
    to = put_digits(to, year + (month > 12), 4, 0);
    to = put_digits(to, month > 12 ? month - 12 : month, 2, '-');
    return put_digits(to, fifths % 153 / 5 + 1, 2, '-');
}

static uint8_t *put_clock(uint8_t *to, uint32_t seconds, uint32_t nanoseconds, uint8_t before) {
    to = put_digits(to, seconds / 3600, 2, before);
    to = put_digits(put_digits(to, seconds / 60 % 60, 2, ':'), seconds % 60, 2, ':');
    if (nanoseconds == 0) return to;
    put_digits(to, nanoseconds, 9, '.');
    return to + (nanoseconds % 1000 ? 10 : nanoseconds % 1000000 ? 7 : 4);
}

static int64_t floor_divide(int64_t number, int64_t by, int64_t *rest) {
    bool under = number % by < 0;
    *rest = number % by + under * by;
    return number / by - under;
}

/* Beyond the calendar lie the numbers that stand for a database's infinities. */
static bool set_infinity(Node *node, bool past) {
    static const uint8_t word[PADDING] = "-infinity";
    return set_text(node, TEXT, word + !past, word + 9);
}

bool set_timestamp(Tree *tree, Node *node, int64_t seconds, int64_t nanoseconds, bool utc) {
    int64_t days = floor_divide(seconds, DAY, &seconds);
    if (nanoseconds < 0 || nanoseconds >= BILLION) return false;
    if (days < FIRST_DAY || days > LAST_DAY) return set_infinity(node, days < 0);
    uint8_t *at = scratch(tree, 32), *to = put_clock(put_date(at, days), seconds, nanoseconds, 'T');
    *to = 'Z';
    return set_text(node, TEXT, at, to + utc);
}

bool set_date(Tree *tree, Node *node, uint64_t year, uint64_t month, uint64_t day) {
    if (year > 9999 || month > 99 || day > 99) return false;
    uint8_t *at = scratch(tree, 10), *to = put_digits(put_digits(at, year, 4, 0), month, 2, '-');
    return set_text(node, TEXT, at, put_digits(to, day, 2, '-'));
}

bool set_decimal(Tree *tree, Node *node, __int128 digits, int64_t places) {
    if (places < -MOST_PLACES || places > MOST_PLACES) return false;
    for (; places < 0; places++) {
        if (digits >> 120 != 0 && digits >> 120 != -1) return false;
        digits *= 10;
    }
    uint8_t *end = scratch(tree, 48) + 48, *at = end;
    unsigned __int128 rest = digits < 0 ? -(unsigned __int128)digits : (unsigned __int128)digits;
    for (int i = 0; rest || i <= places; i++) {
        if (i == places && i) *--at = '.';
        unsigned __int128 tens = rest >> 64 ? rest / 10 : (uint64_t)rest / 10;
        *--at = '0' + (rest - 10 * tens);
        rest = tens;
    }
    if (digits < 0) *--at = '-';
    return set_text(node, DECIMAL, at, end);
}

/* Divides a big-endian number by 10^tens, if that leaves no remainder. */
static bool divide(uint8_t *number, int length, int tens) {
    uint8_t quotient[MOST_DECIMAL_BYTES];
    uint64_t by = 1, rest = 0;
    while (tens--) by *= 10;
    for (int i = 0; i < length; i++) {
        rest = rest << 8 | number[i];
        quotient[i] = rest / by;
        rest %= by;
    }
    return rest == 0 && memcpy(number, quotient, length);
}

/* Oracle's NUMBER comes with 127 places. Without the zeros at its end it mostly fits 128 bits. */
static bool set_long_scaled(Tree *tree, Node *node, int places) {
    uint8_t magnitude[MOST_DECIMAL_BYTES], *first = magnitude, *end = first + node->length;
    if (node->length > MOST_DECIMAL_BYTES) return false;
    bool negative = node->length && node->text[0] >= 0x80;
    for (int i = node->length, carry = negative; i--; carry >>= 8)
        magnitude[i] = carry += negative ? 255 - node->text[i] : node->text[i];
    for (int tens = 16; tens;) {
        while (first < end && *first == 0) first++;
        if (first == end) return set_decimal(tree, node, 0, 0);
        if (places >= tens && divide(first, end - first, tens)) places -= tens;
        else tens /= 2;
    }
    if (end - first > 15) return false;
    __int128 digits = 0;
    while (first < end) digits = digits << 8 | *first++;
    return set_decimal(tree, node, negative ? -digits : digits, places);
}

static bool set_scaled(Tree *tree, Node *node, int places) {
    if (RARELY(node->length > 16 || places > MOST_PLACES))
        return set_long_scaled(tree, node, places);
    unsigned __int128 digits = node->length && node->text[0] >= 0x80 ? -1 : 0;
    for (int i = 0; i < node->length; i++) digits = digits << 8 | node->text[i];
    return set_decimal(tree, node, digits, places);
}

static bool set_bits(Tree *tree, Node *node, int places) {
    if (node->length > 8) return false;
    uint64_t bits = node->length ? little_endian(node->text, node->length) : 0;
    uint8_t *end = scratch(tree, 64 + places) + 64 + places, *at = end;
    for (; bits || end - at < places; bits >>= 1) *--at = '0' + (bits & 1);
    return set_text(node, TEXT, at, end);
}

static bool is_dash(int at) { return at == 8 || at == 13 || at == 18 || at == 23; }

static bool set_spelt_uuid(Tree *tree, Node *node) {
    bool capitals = false;
    if (node->length != 36) return false;
    for (int i = 0; i < 36; i++) {
        uint8_t c = node->text[i];
        if (is_dash(i) ? c == '-' : is_digit(c) || (c >= 'a' && c <= 'f')) continue;
        if (is_dash(i) || c < 'A' || c > 'F') return false;
        capitals = true;
    }
    if (!capitals) return true;
    uint8_t *at = scratch(tree, 36);
    for (int i = 0; i < 36; i++) at[i] = node->text[i] | 32;
    return set_text(node, TEXT, at, at + 36);
}

static bool set_uuid(Tree *tree, Node *node) {
    uint8_t *at = scratch(tree, 36);
    for (int i = 0, half = 0; i < 36; half += !is_dash(i++)) {
        int digit = node->text[half / 2] >> (half % 2 ? 0 : 4) & 15;
        at[i] = is_dash(i) ? '-' : "0123456789abcdef"[digit];
    }
    return set_text(node, TEXT, at, at + 36);
}

static bool set_address(Tree *tree, Node *node) {
    Cursor bytes = node->text;
    uint8_t *at = scratch(tree, 48), *to = at;
    if (node->length == 0) return node->kind = NIL, true;
    if (node->length == 16 && !memcmp(bytes, "\0\0\0\0\0\0\0\0\0\0\xFF\xFF", 12)) {
        bytes += 12;
    } else if (node->length == 16) {
        int printable = 0;
        for (int i = 0; i < 16; i++) printable += bytes[i] >= ' ' && bytes[i] <= '~';
        if (printable == 16) return true;
        inet_ntop(AF_INET6, bytes, (char *)at, 48);
        return !strchr((char *)at, '.') && set_text(node, TEXT, at, at + strlen((char *)at));
    } else if (node->length != 4) {
        return true;
    }
    for (int i = 0; i < 4; i++)
        to = put_digits(to, bytes[i], 1 + (bytes[i] > 9) + (bytes[i] > 99), i ? '.' : 0);
    return set_text(node, TEXT, at, to);
}

bool set_logical(Tree *tree, Node *node, int logical, int places) {
    if (logical == FIXED_DECIMAL) return set_scaled(tree, node, places);
    if (logical == BITS) return set_bits(tree, node, places);
    if (logical == UUID) return set_spelt_uuid(tree, node);
    if (logical == BINARY_UUID) return set_uuid(tree, node);
    if (logical == ADDRESS) return set_address(tree, node);
    if (logical == DATE) {
        if (node->number < FIRST_DAY || node->number > LAST_DAY)
            return set_infinity(node, node->number < 0);
        uint8_t *at = scratch(tree, 10);
        return set_text(node, TEXT, at, put_date(at, node->number));
    }
    int64_t unit = places == 3 ? 1000 : places == 6 ? 1000000 : BILLION, fraction;
    int64_t seconds = floor_divide(node->number, unit, &fraction);
    fraction *= BILLION / unit;
    if (logical != TIME_OF_DAY)
        return set_timestamp(tree, node, seconds, fraction, logical == TIMESTAMP);
    if (seconds < 0 || seconds > DAY) return false;
    uint8_t *at = scratch(tree, 20);
    return set_text(node, TEXT, at, put_clock(at, seconds, fraction, 0));
}

double shortest_float(float single) {
    if (!isfinite(single)) return single;
    double power = 1; /* up to 10^12, its product with a 32-bit float is exact */
    for (int places = 0; places <= 12 && fabsf(single) < 1 << 24; places++, power *= 10) {
        double shortest = rint(single * power) / power;
        if ((float)shortest == single) return shortest;
    }
    for (int digits = 1;; digits++) {
        char text[32];
        snprintf(text, sizeof text, "%.*g", digits, single);
        double shortest = strtod(text, NULL);
        if (digits == 9 || (float)shortest == single) return shortest;
    }
}

/* IP addresses, and the keys of ordered items. */
#include "operations.h"

#include <arpa/inet.h>

typedef unsigned __int128 Address;

static bool read_dotted(Span text, Address *address) {
    uint32_t value = 0;
    for (int part = 0; part < 4; part++) {
        if (part > 0 && (text.at == text.end || *text.at++ != '.')) return false;
        const uint8_t *first = text.at;
        uint32_t octet = 0;
        while (text.at < text.end && text.at - first < 3 && is_digit(*text.at))
            octet = octet * 10 + (*text.at++ - '0');
        if (text.at == first || octet > 255 || (*first == '0' && text.at - first > 1)) return false;
        value = value << 8 | octet;
    }
    *address = value;
    return text.at == text.end;
}

static Address big_endian(const uint8_t *p, ptrdiff_t size) {
    Address value = 0;
    for (ptrdiff_t i = 0; i < size; i++) value = value << 8 | p[i];
    return value;
}

/* Returns its length in bits, or 0. IPv4 that is mapped into IPv6 is IPv4. */
static int read_address(const Cell *cell, Address *address) {
    char text[48];
    uint8_t bytes[16];
    ptrdiff_t length = cell->text.end - cell->text.at;
    if (cell->kind == INTEGER) return *address = cell->number, *address >> 32 ? 0 : 32;
    if (cell->kind != TEXT || length >= (ptrdiff_t)sizeof text) return 0;
    if (read_dotted(cell->text, address)) return 32;
    memcpy(text, cell->text.at, length);
    text[length] = 0;
    if (memchr(text, 0, length) || inet_pton(AF_INET6, text, bytes) != 1) return 0;
    *address = big_endian(bytes, 16);
    if (*address >> 32 != 0xFFFF) return 128;
    return *address &= UINT32_MAX, 32;
}

HOT Address masked(Address address, int host_bits) {
    return host_bits > 127 ? 0 : address >> host_bits << host_bits;
}

HOT uint8_t *put_octet(uint8_t *to, unsigned number) {
    if (number > 99) *to++ = '0' + number / 100;
    if (number > 9) *to++ = '0' + number / 10 % 10;
    *to++ = '0' + number % 10;
    return to;
}

/* As RFC 5952 has it: the first longest run of two or more zero groups is left out. */
static uint8_t *put_groups(uint8_t *to, Address address) {
    uint16_t groups[8];
    int gap = 8, longest = 1;
    for (int i = 0, run = 0; i < 8; i++) {
        groups[i] = address >> 16 * (7 - i);
        run = groups[i] ? 0 : run + 1;
        if (run > longest) gap = i + 1 - (longest = run);
    }
    for (int i = 0; i < 8; i++) {
        if (i == gap) {
            *to++ = ':';
            if ((i += longest - 1) == 7) *to++ = ':';
            continue;
        }
        if (i > 0) *to++ = ':';
        for (int shift = 12; shift >= 0; shift -= 4) {
            if (groups[i] >> shift || shift == 0)
                *to++ = "0123456789abcdef"[groups[i] >> shift & 15];
        }
    }
    return to;
}

/* The second input has the bits of an IPv4 network, and the third those of an IPv6 one. */
bool network(const Call *call, Cells *out) {
    Address address;
    int64_t v4, v6 = 64;
    if (call->count < 2 || !read_whole(&call->in[1], &v4) || v4 < 0 || v4 > 32 ||
        (call->count > 2 && !read_whole(&call->in[2], &v6)) || v6 < 0 || v6 > 128)
        return false;
    int size = read_address(&call->in[0], &address), bits = size == 32 ? v4 : v6;
    if (size == 0) return false;
    address = masked(address, size - bits);
    uint8_t *to = begin_text(out, 48);
    if (size == 128) to = put_groups(to, address);
    for (int shift = 24; size == 32 && shift >= 0; shift -= 8) {
        to = put_octet(to, (uint32_t)address >> shift & 255);
        if (shift) *to++ = '.';
    }
    *to++ = '/';
    return end_text(out, TEXT, put_octet(to, bits)), true;
}

/* The network is the second input. Without one it is `text`, as 4 or 16 bytes, with `a` bits left
 * for its hosts. */
bool in_network(const Call *call, Cells *out) {
    Address address, first;
    int size = read_address(&call->in[0], &address);
    if (call->count > 1) {
        Cell block = call->in[1];
        const uint8_t *p = memchr(block.text.at, '/', block.text.end - block.text.at);
        int bits = 0;
        if (block.kind != TEXT || p == NULL || block.text.end - p < 2 || block.text.end - p > 4)
            return false;
        for (block.text.end = p++; p < call->in[1].text.end; bits = 10 * bits + *p++ - '0') {
            if (!is_digit(*p)) return false;
        }
        int own = read_address(&block, &first);
        bool mapped = own == 32 && memchr(block.text.at, ':', block.text.end - block.text.at);
        return size != 0 && own != 0 && bits <= own && !mapped &&
               put_truth(out, size == own && masked(address ^ first, own - bits) == 0);
    }
    return size != 0 && call->a >= 0 &&
           put_truth(out, size == 8 * (call->text.end - call->text.at) &&
                              masked(address, call->a) == big_endian(call->text.at, size / 8));
}

/* A key of `a` bits as 8 big-endian bytes. With `b`, text is a dotted address. */
bool key(const Call *call, Cells *out) {
    const Cell *cell = &call->in[0];
    Number number = {0, 0};
    Address address;
    if (call->b && cell->kind == TEXT) {
        if (!read_dotted(cell->text, &address)) return false;
        number.digits = address;
    } else if (read_number(cell, &number) != NUMBER) {
        return false;
    }
    if (number.places) {
        Wide unit = power_of_ten(number.places);
        if (number.digits % unit) return false;
        number.digits /= unit;
    }
    if (number.digits >> (call->a & 127)) return false;
    uint8_t *to = begin_text(out, 8);
    for (int i = 0; i < 8; i++) to[i] = (uint64_t)number.digits >> 8 * (7 - i);
    return end_text(out, TEXT, to + 8), true;
}

/* Backslash escapes. Those of characters beyond U+FFFF are declined. */
#include "lines.h"

/* The number that so many hexadecimal digits spell, or -1. */
static int32_t hexadecimal(Cursor p, Cursor end, int count) {
    int32_t code = 0;
    if (end - p < count) return -1;
    for (; count--; p++) {
        uint8_t letter = (*p | 32) - 'a';
        if (!is_digit(*p) && letter > 5) return -1;
        code = code << 4 | (is_digit(*p) ? *p - '0' : letter + 10);
    }
    return code;
}

bool add_unescaped(Tree *tree, int name, Span text) {
    static const uint8_t letters[256] = {
        ['"'] = '"',  ['\\'] = '\\', ['/'] = '/',  ['a'] = '\a', ['b'] = '\b',
        ['f'] = '\f', ['n'] = '\n',  ['r'] = '\r', ['t'] = '\t', ['v'] = '\v'};
    uint8_t *first = scratch(tree, text.end - text.at), *to = first;
    for (Cursor p = text.at; p < text.end;) {
        int32_t code;
        uint8_t letter = *p == '\\' && p + 1 < text.end ? p[1] : 0;
        if (letters[letter]) {
            *to++ = letters[letter];
            p += 2;
        } else if (letter == 'x' && (code = hexadecimal(p + 2, text.end, 2)) >= 0) {
            *to++ = code;
            p += 4;
        } else if (letter == 'u' && (code = hexadecimal(p + 2, text.end, 4)) >= 0) {
            if (code >> 11 == 0xD800 >> 11) return false;
            to = unescape(to, (Span){p, p + 6});
            p += 6;
        } else if (letter == 'U' && hexadecimal(p + 2, text.end, 4) >= 0) {
            return false;
        } else {
            *to++ = *p++;
        }
    }
    add_text(tree, TEXT, name, valid_utf8((Span){first, to}) ? (Span){first, to} : text);
    return true;
}

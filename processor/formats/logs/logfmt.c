/* logfmt. Keys in quotes are declined. */
#include "lines.h"

/* From after the = sign. */
HOT Cursor read_value(Log *log, Cursor p, int name) {
    if (*p != '"') {
        Span value = {p, long_word_end(p)};
        return add_text(log->tree, TEXT, name, value), value.end;
    }
    bool escaped;
    Span value = {p + 1, closing_quote(log, p + 1, &escaped)};
    return value.end && add_logged(log->tree, name, value, escaped) ? value.end + 1 : NULL;
}

/* Lines mostly have their keys in one order, so the key that came here last is tried first. */
HOT Cursor read_line(Log *log, Cursor p) {
    bool paired = false;
    for (unsigned place = 0;; p++) {
        LastKey *last = &log->keys[place++ % LAST_KEYS];
        int name = last->name;
        bool valued = last->length && begins_with(p, last->text, last->length);
        if (RARELY(!valued)) {
            Span key = {p, first_of(p, '=', '"', ' ')};
            name = key.end > p ? find_name(log->tree, key) : UNWANTED;
            valued = key.end > p && *key.end == '=';
            if (valued && key.end - p < 32) {
                memcpy(last->text, p, 32);
                last->length = key.end + 1 - p;
                last->name = name;
            }
            p = key.end + valued;
        } else {
            p += last->length;
        }
        if (RARELY(!valued)) add_number(log->tree, BOOLEAN, name, 1);
        else if (paired = true, (p = read_value(log, p, name)) == NULL) return NULL;
        if (*p != ' ' && *p != '\t') return paired ? p : NULL;
    }
}

bool read_logfmt(Log *log, Span record) { return read_lines(log, record, read_line); }

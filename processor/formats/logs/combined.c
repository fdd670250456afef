/* The combined and common formats. A user's name that has spaces is declined. */
#include "lines.h"

enum { CLIENT, USER, TIME, METHOD, PATH, PROTOCOL, STATUS, BYTES, REFERER, AGENT };

HOT void add_null(Log *log, int field) { add_number(log->tree, NIL, log->names[field], 0); }

HOT bool add_given(Log *log, int field, Span text, bool escaped) {
    if (log->names[field] == UNWANTED) return true;
    if (is_dash(text)) return add_null(log, field), true;
    return add_logged(log->tree, log->names[field], text, escaped);
}

/* From the space after the client to the one before the time. */
HOT Cursor read_user(Log *log, Cursor p) {
    if (!memcmp(p, " - - ", 5)) return add_null(log, USER), p + 4;
    Cursor end = word_end(p + 1);
    if (end == p + 1 || *end != ' ') return NULL;
    Span user = {end + 1, word_end(end + 1)};
    if (user.end == user.at || *user.end != ' ') return NULL;
    if (!memcmp(user.at, "\"\" ", 3)) return add_null(log, USER), user.end;
    return add_given(log, USER, user, memchr(user.at, '\\', user.end - user.at)) ? user.end : NULL;
}

HOT bool is_of_method(uint8_t c) { return (uint8_t)((c | 32) - 'a') < 26 || c == '-' || c == '_'; }

HOT bool add_request(Log *log, Span request, bool escaped) {
    Cursor p = request.at, last = request.end - 1;
    if ((log->names[METHOD] & log->names[PATH] & log->names[PROTOCOL]) == UNWANTED) return true;
    if (!memcmp(p, "GET ", 4)) p += 3;
    else while (is_of_method(*p)) p++;
    if (RARELY(p == request.at || *p != ' ' || p == last))
        return add_null(log, METHOD), add_null(log, PATH), add_null(log, PROTOCOL), true;
    add_text(log->tree, TEXT, log->names[METHOD], (Span){request.at, p});
    if (last - p > 8 && !memcmp(last - 8, " HTTP/1.", 8) && *last != ' ') last -= 8;
    else while (*last != ' ') last--;
    if (last > p && !memcmp(last, " HTTP/", 6)) {
        add_text(log->tree, TEXT, log->names[PROTOCOL], (Span){last + 1, request.end});
    } else {
        add_null(log, PROTOCOL);
        last = request.end;
    }
    return add_logged(log->tree, log->names[PATH], (Span){p + 1, last}, escaped);
}

/* A number of so many digits, or a dash, which is a node of the kind `dash`. */
HOT Cursor read_count(Log *log, Cursor p, int field, int least, int most, int dash) {
    if (RARELY(*p == '-')) return add_number(log->tree, dash, log->names[field], 0), p + 1;
    Cursor end = skip_all_digits(p);
    if (end - p < least || end - p > most) return NULL;
    if (least == most) end = p + most; /* which the processor can know ahead */
    if (log->names[field] == UNWANTED) return end;
    int64_t number = 0;
    while (p < end) number = number * 10 + (*p++ - '0');
    return add_number(log->tree, INTEGER, log->names[field], number), end;
}

/* From the space before its opening quote. */
HOT Cursor read_header(Log *log, Cursor p, int field) {
    bool escaped = false;
    if (memcmp(p, " \"", 2)) return NULL;
    Cursor end = closing_quote(log, p + 2, &escaped);
    return end && add_given(log, field, (Span){p + 2, end}, escaped) ? end + 1 : NULL;
}

HOT Cursor read_line(Log *log, Cursor first) {
    bool escaped;
    Cursor p = first_of(first, '"', 0, ' ');
    if (p == first || *p != ' ') return NULL;
    add_text(log->tree, TEXT, log->names[CLIENT], (Span){first, p});
    if ((p = read_user(log, p)) == NULL || p[1] != '[' || !is_digit(p[2])) return NULL;

    Span time = {p + 2, first_of(p + 2, '[', '"', 31)};
    if (*time.end != '"' || first_of(time.at, ']', 0, 31) != time.end - 2 || time.end[-1] != ' ')
        return NULL;
    p = time.end + 1;
    time.end -= 2;
    if (log->names[TIME] != UNWANTED) add_access_time(log->tree, log->names[TIME], time);

    Span request = {p, closing_quote(log, p, &escaped)};
    if (request.end == NULL || request.end[1] != ' ' || !add_request(log, request, escaped))
        return NULL;
    if ((p = read_count(log, request.end + 2, STATUS, 3, 3, NIL)) == NULL || *p != ' ') return NULL;
    if ((p = read_count(log, p + 1, BYTES, 1, 18, INTEGER)) == NULL) return NULL;

    if (memcmp(p, " \"", 2)) {
        add_null(log, REFERER);
        add_null(log, AGENT);
    } else if (!(p = read_header(log, p, REFERER)) || !(p = read_header(log, p, AGENT))) {
        return NULL;
    }
    return *p == ' ' ? line_end(log, p) : p; /* many servers are set to log more */
}

bool read_combined(Log *log, Span record) { return read_lines(log, record, read_line); }

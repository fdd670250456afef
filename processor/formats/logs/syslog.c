/* Syslog. A message of several lines is declined. */
#include "lines.h"

enum { TIME, HOST, APP, PID, SEVERITY, MESSAGE, FACILITY, SEVERITY_CODE, MSGID, STRUCTURED_DATA };

/* A field that the line lacks is at NULL. */
typedef struct {
    Span fields[MOST_LOG_FIELDS];
    Cursor end;
    bool yearless;
} Line;

HOT Cursor skip_fraction(Cursor p) {
    return *p == '.' && is_digit(p[1]) ? skip_all_digits(p + 1) : p;
}

static Cursor skip_iso_time(Cursor p) {
    if (!has_shape(p, "0000-00-00T00:00:00")) return NULL;
    p = skip_fraction(p + 19);
    if (*p != '+' && *p != '-') return p + (*p == 'Z');
    return has_shape(p + 1, "00:00") ? p + 6 : has_shape(p + 1, "0000") ? p + 5 : NULL;
}

static Cursor skip_yearless_time(Cursor p) {
    if (!month_at(p) || p[3] != ' ') return NULL;
    p += p[4] == ' ' || has_shape(p + 4, "00") ? 5 : 4;
    return has_shape(p, "0 00:00:00") ? skip_fraction(p + 10) : NULL;
}

/* Past the spaces that follow a part. NULL if neither they nor the line's end do. */
HOT Cursor next_part(const Line *line, Cursor p) {
    if (p >= line->end) return line->end;
    if (*p != ' ') return NULL;
    while (*p == ' ') p++;
    return p;
}

static Cursor skip_structured_data(const Log *log, const Line *line, Cursor p) {
    if (*p != '[') return *p == '-' ? p + 1 : NULL;
    for (bool escaped; *p == '['; p++) {
        while (*(p = first_of(p + 1, ']', '"', '\n')) != ']') {
            if (p >= line->end) return NULL;
            if (*p == '"' && (p = closing_quote(log, p + 1, &escaped)) == NULL) return NULL;
        }
    }
    return p;
}

/* RFC 5424, from after the version. Each of these two returns where the message begins. */
static Cursor read_newer(const Log *log, Line *line, Cursor p) {
    static const int order[] = {TIME, HOST, APP, PID, MSGID};
    for (int i = 0; i < 5; i++) {
        Span word = {p, i || *p == '-' ? word_end(p) : skip_iso_time(p)};
        if (word.end == NULL || word.end == p || *word.end != ' ') return NULL;
        if (!i && *p == '-' && !is_dash(word)) return NULL;
        if (!is_dash(word)) line->fields[order[i]] = word;
        p = word.end + 1;
    }
    Span data = {p, skip_structured_data(log, line, p)};
    if (data.end == NULL || (p = next_part(line, data.end)) == NULL) return NULL;
    if (!is_dash(data)) line->fields[STRUCTURED_DATA] = data;
    return memcmp(p, "\xEF\xBB\xBF", 3) ? p : p + 3;
}

/* APP: or APP[PID]:, if that is what comes. */
static Cursor read_tag(Line *line, Cursor p) {
    Span app = {p, first_of(p, '[', 0, ' ')}, pid = {NULL, NULL};
    Cursor colon = app.end - 1;
    if (*app.end == '[') {
        pid = (Span){app.end + 1, first_of(app.end + 1, ']', 0, ' ')};
        if (*pid.end != ']') return NULL;
        colon = pid.end + 1;
    } else {
        app.end = colon;
    }
    if (app.end <= p || *colon != ':' || (p = next_part(line, colon + 1)) == NULL) return NULL;
    line->fields[APP] = app;
    line->fields[PID] = pid;
    return p;
}

static Cursor read_older(Line *line, Cursor p) {
    line->yearless = !is_digit(*p);
    Span time = {p, line->yearless ? skip_yearless_time(p) : skip_iso_time(p)};
    if (time.end == NULL || (p = next_part(line, time.end)) == NULL) return NULL;
    line->fields[TIME] = time;
    Span host = {p, first_of(p, '[', '=', ' ')};
    bool named = host.end > p && (host.end[-1] != ':' || host.end[-2] == ':');
    Cursor rest = named ? next_part(line, host.end) : NULL;
    if (rest != NULL) line->fields[HOST] = host;
    Cursor message = read_tag(line, rest ? rest : p);
    return message ? message : rest;
}

static Cursor read_line(Log *log, Cursor p) {
    Line line = {.end = line_end(log, p)};
    int priority = -1;
    if (*p == '<') {
        Cursor end = skip_all_digits(++p);
        if (end == p || end - p > 3 || *end != '>') return NULL;
        for (priority = 0; p < end; p++) priority = priority * 10 + *p - '0';
        if (priority > 191) return NULL;
        line.fields[SEVERITY] = log->severities[priority % 8];
        line.fields[FACILITY] = log->facilities[priority / 8];
        p++;
    }
    p = priority >= 0 && has_shape(p, "1 ") ? read_newer(log, &line, p + 2) : read_older(&line, p);
    if (p == NULL) return NULL;
    line.fields[MESSAGE] = (Span){p, line.end};
    for (int field = 0; field < MOST_LOG_FIELDS; field++) {
        int name = log->names[field];
        Span text = line.fields[field];
        if (name == UNWANTED) continue;
        if (field == SEVERITY_CODE && priority >= 0) {
            add_number(log->tree, INTEGER, name, priority % 8);
        } else if (text.at == NULL) {
            add_number(log->tree, NIL, name, 0);
        } else if (field == TIME && line.yearless) {
            add_with_year(log->tree, name, text, log->timestamp);
        } else {
            add_text(log->tree, TEXT, name, text);
        }
    }
    return line.end;
}

bool read_syslog(Log *log, Span record) { return read_lines(log, record, read_line); }

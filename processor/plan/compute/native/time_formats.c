/* strftime and strptime, in English whatever the locale. calendar.py has checked the format. */
#include "operations.h"

#include <strings.h>

static const char *const MONTH_NAMES[] = {"January",   "February", "March",    "April",
                                          "May",       "June",     "July",     "August",
                                          "September", "October",  "November", "December", NULL};
static const char *const DAY_NAMES[] = {"Sunday",   "Monday", "Tuesday",  "Wednesday",
                                        "Thursday", "Friday", "Saturday", NULL};
static const char *const HALVES[] = {"AM", "PM", NULL};

HOT int width_of(uint8_t letter) {
    switch (letter) {
    case 'f': return 6;
    case 'Y': case 'G': return 4;
    case 'j': case 'g': return 3;
    case 'u': case 'w': return 1;
    default: return 2;
    }
}

HOT uint8_t *put_digits(uint8_t *to, unsigned number, int width) {
    for (int at = width; at-- > 0; number /= 10) to[at] = '0' + number % 10;
    return to + width;
}

static uint8_t *put_name(uint8_t *to, const char *name, bool whole) {
    size_t length = whole ? strlen(name) : 3;
    return (uint8_t *)memcpy(to, name, length) + length;
}

static uint8_t *put_code(uint8_t *to, const Clock *clock, uint8_t letter, bool padded) {
    int minutes = abs(clock->offset) / 60;
    switch (letter) {
    case '%': return *to = '%', to + 1;
    case 'a': case 'A': return put_name(to, DAY_NAMES[clock_part(clock, 'w')], letter == 'A');
    case 'b': case 'B': return put_name(to, MONTH_NAMES[clock->month - 1], letter == 'B');
    case 'p': return put_name(to, HALVES[clock_part(clock, 'H') > 11], true);
    case 'z':
        *to = clock->offset < 0 ? '-' : '+';
        to = put_digits(to + 1, minutes / 60, 2);
        return minutes % 60 ? (*to = ':', put_digits(to + 1, minutes % 60, 2)) : to;
    case '.': /* the fraction of a second, as far as there is one */
        *to = '.';
        to = put_digits(to + 1, clock_part(clock, 'g'), 3);
        while (to[-1] == '0') to--;
        return to - (to[-1] == '.');
    }
    int number = clock_part(clock, letter), width = width_of(letter);
    while (!padded && width > 1 && number < power_of_ten(width - 1)) width--;
    return put_digits(to, number, width);
}

bool format_time(const Call *call, Cells *out) {
    Clock clock;
    if (!read_clock(call, &clock)) return false;
    uint8_t *to = begin_text(out, 5 * (call->text.end - call->text.at));
    for (const uint8_t *p = call->text.at; p < call->text.end; p++) {
        if (*p != '%' || p + 1 == call->text.end) {
            *to++ = *p;
        } else {
            bool padded = *++p != '-' || p + 1 == call->text.end;
            to = put_code(to, &clock, *(p += !padded), padded);
        }
    }
    return end_text(out, TEXT, to), true;
}

/* From `least` to `most` digits, or else -1. */
HOT int take_digits(Span *text, int least, int most) {
    int number = 0, count = 0;
    for (; count < most && text->at < text->end && is_digit(*text->at); count++)
        number = number * 10 + (*text->at++ - '0');
    return count < least ? -1 : number;
}

/* The place of a name, given whole or by three letters, or else -1. */
static int take_name(Span *text, const char *const *names) {
    size_t left = text->end - text->at;
    for (int i = 0; names[i] && left; i++) {
        if ((*text->at | 32) != (*names[i] | 32)) continue;
        size_t whole = strlen(names[i]), lengths[] = {whole, Py_MIN(whole, 3)};
        for (int j = 0; j < 2; j++) {
            if (lengths[j] <= left && !strncasecmp((const char *)text->at, names[i], lengths[j]))
                return text->at += lengths[j], i;
        }
    }
    return -1;
}

/* The minutes east of UTC, and a day's more so that they are not negative. */
static int take_offset(Span *text) {
    int sign = take(text, '+') ? 1 : take(text, '-') ? -1 : 0;
    if (!sign) return take(text, 'Z') ? 1440 : -1;
    int hours = take_digits(text, 2, 2);
    bool more = take(text, ':') || (text->at < text->end && is_digit(*text->at));
    int minutes = more ? take_digits(text, 2, 2) : 0;
    if (hours < 0 || hours > 23 || minutes < 0 || minutes > 59) return -1;
    return 1440 + sign * (60 * hours + minutes);
}

static int take_fraction(Span *text) {
    const uint8_t *first = text->at;
    int number = take_digits(text, 1, 9), count = text->at - first;
    return count == 0 ? -1 : number * (int64_t)power_of_ten(9 - count) / 1000000;
}

static bool take_blanks(Span *text) {
    const uint8_t *first = text->at;
    while (text->at < text->end && is_blank(*text->at)) text->at++;
    return text->at > first;
}

bool parse_time(const Call *call, Cells *out) {
    SPELT(text, 0);
    int year = 1900, month = 1, day = 1, hour = 0, minute = 0, second = 0, fraction = 0;
    int half = -1, offset = -1, found = 0;
    take_blanks(&text);
    for (Span format = call->text; format.at < format.end && found >= 0;) {
        if (take_blanks(&format)) {
            found = take_blanks(&text) ? 0 : -1;
            continue;
        }
        uint8_t letter = *format.at++;
        if (letter != '%' || format.at == format.end || (letter = *format.at++) == '%') {
            found = take(&text, letter) ? 0 : -1;
            continue;
        }
        switch (letter) {
        case 'Y': found = year = take_digits(&text, 4, 4); break;
        case 'y': found = take_digits(&text, 2, 2), year = found + (found < 69 ? 2000 : 1900); break;
        case 'm': found = month = take_digits(&text, 1, 2); break;
        case 'b': case 'B': month = (found = take_name(&text, MONTH_NAMES)) + 1; break;
        case 'd': found = day = take_digits(&text, 1, 2); break;
        case 'a': case 'A': found = take_name(&text, DAY_NAMES); break;
        case 'H': case 'I': found = hour = take_digits(&text, 1, 2); break;
        case 'p': found = half = take_name(&text, HALVES); break;
        case 'M': found = minute = take_digits(&text, 1, 2); break;
        case 'S': found = second = take_digits(&text, 1, 2); break;
        case 'f': case 'g': found = fraction = take_fraction(&text); break;
        case 'z': found = offset = take_offset(&text); break;
        default: return false;
        }
    }
    take_blanks(&text);
    int days = day_number(year, month, day);
    if (found < 0 || text.at < text.end || days == NO_DAY || hour > 23 || minute > 59 ||
        second > 59 || (half >= 0 && (hour < 1 || hour > 12)))
        return put_unfit(call, out);
    if (half >= 0) hour = hour % 12 + 12 * half;
    int64_t time = (int64_t)days * DAY + hour * 3600 + minute * 60 + second;
    time -= offset < 0 ? zone_offset(call, time, true) : 60 * (offset - 1440);
    return put_moment(out, time * 1000 + fraction);
}

/* Times in their usual spellings, read as times.py and dates.py read them. */
#include "operations.h"

/* Takes `count` digits and then the byte `after`, if that is not 0. Gives -1 for anything else. */
HOT int take_number(Span *text, int count, uint8_t after) {
    int number = 0;
    if (text->end - text->at < count + (after != 0)) return -1;
    for (; count > 0; count--, text->at++) {
        if (!is_digit(*text->at)) return -1;
        number = number * 10 + (*text->at - '0');
    }
    return after && *text->at++ != after ? -1 : number;
}

/* 2026-01-31, with that mark between its parts. */
HOT int take_date(Span *text, uint8_t mark) {
    int year = take_number(text, 4, mark);
    int month = take_number(text, 2, mark);
    return day_number(year, month, take_number(text, 2, 0));
}

/* 31/Jan/2026: as web servers log it. */
static int take_logged_date(Span *text) {
    static const char names[] = "Jan/Feb/Mar/Apr/May/Jun/Jul/Aug/Sep/Oct/Nov/Dec/";
    int day = take_number(text, 2, '/'), month = 0;
    if (text->end - text->at < 4) return NO_DAY;
    while (month < 12 && memcmp(text->at, names + 4 * month, 4)) month++;
    text->at += 4;
    return day_number(take_number(text, 4, ':'), month + 1, day);
}

/* The minutes in hh:mm, or -1. */
HOT int take_clock(Span *text, bool needs_colon, uint8_t after) {
    int hour = take_number(text, 2, 0);
    if (!take(text, ':') && needs_colon) return -1;
    int minute = take_number(text, 2, after);
    return hour < 0 || hour > 23 || minute < 0 || minute > 59 ? -1 : hour * 60 + minute;
}

bool read_date(const Call *call, Span text, bool loose, Wide *time) {
    if (text.end - text.at < 10 || text.end - text.at > 40) return false;
    if (loose && *text.at == '[' && text.end[-1] == ']') text = (Span){text.at + 1, text.end - 1};
    bool logged = loose && text.at[2] == '/';
    int days = logged ? take_logged_date(&text)
                      : take_date(&text, loose && text.at[4] == '/' ? '/' : '-');
    if (days == NO_DAY) return false;
    int64_t second = days * (int64_t)DAY, fraction = 0;
    if (text.at < text.end || logged) {
        if (!logged && !take(&text, 'T') && !take(&text, ' ')) return false;
        int minutes = take_clock(&text, true, 0);
        bool exact = take(&text, ':');
        int seconds = exact ? take_number(&text, 2, 0) : 0;
        if (minutes < 0 || seconds < 0 || seconds > 59) return false;
        second += minutes * 60 + seconds;
        if (exact && (take(&text, '.') || take(&text, ','))) {
            const uint8_t *first = text.at;
            for (int worth = 100000, digit; (digit = take_number(&text, 1, 0)) >= 0; worth /= 10)
                fraction += worth * digit;
            if (text.at == first) return false;
        }
    }
    if (text.at == text.end) {
        second -= zone_offset(call, second, true);
    } else {
        if (loose) take(&text, ' ');
        int sign = take(&text, '+') ? 1 : take(&text, '-') ? -1 : 0;
        int offset = sign ? take_clock(&text, false, 0) : take(&text, 'Z') ? 0 : -1;
        if (offset < 0 || text.at != text.end) return false;
        second -= sign * offset * 60;
    }
    return *time = second * 1000000 + fraction, true;
}

/* Numbers such as 20260105 and 202601051030 may be dates: 8, 12, 14 or 17 digits from 1970 on. */
static bool may_be_compact(int64_t number) {
    for (int64_t unit = 10000; unit <= 10000000000000; unit *= 10) {
        if (number >= 1970 * unit && number < 2200 * unit)
            return unit == 10000 || unit == 100000000 || unit == 10000000000 ||
                   unit == 10000000000000;
    }
    return false;
}

bool read_epoch(Number number, Wide *time) {
    if (number.digits < 0 || number.places > 9) return false;
    Wide unit = power_of_ten(number.places);
    Wide whole = number.places ? number.digits / unit : number.digits;
    if (whole > INT64_MAX || may_be_compact(whole)) return false;
    if (whole >= 1000 * LAST_SECOND) {
        *time = whole < 1000000 * LAST_SECOND ? whole : (int64_t)whole / 1000;
    } else {
        *time = number.digits * (whole < LAST_SECOND ? 1000000 : 1000);
        if (number.places) *time /= unit;
    }
    return true;
}

HOT bool is_letter(uint8_t c) { return (uint8_t)((c | 32) - 'a') < 26; }

/* Whether letters can be part of a date: by the first three, or as the short marks of a clock. */
static bool is_date_word(const uint8_t *word, ptrdiff_t length, bool first) {
    static const char names[] = "janfebmaraprmayjunjulaugsepoctnovdecmontuewedthufrisatsunutcgmt";
    if (length < 3) return !first;
    const char start[] = {word[0] | 32, word[1] | 32, word[2] | 32};
    for (const char *name = names; *name; name += 3) {
        if (!memcmp(name, start, 3)) return true;
    }
    return !first && memchr("apmz", *start, 4) && memchr("zct", word[length - 1] | 32, 3);
}

bool may_be_date(Span text) {
    int digits = 0, leading = 0, numbers = 0, words = 0, dots = 0, marks = 0;
    for (const uint8_t *p = text.at, *first; (first = p) < text.end;) {
        if (is_digit(*p)) {
            while (p < text.end && is_digit(*p)) p++;
            digits += p - first;
            if (++numbers == 1) leading = digits;
        } else if (is_letter(*p)) {
            while (p < text.end && is_letter(*p)) p++;
            if (!is_date_word(first, p - first, !numbers && !words)) return false;
            words++;
        } else {
            if (*p == 0xEF) return true; /* perhaps a digit of full width */
            dots += *p == '.';
            words += *p > 127;
            marks += *p != '.' && *p != ':';
            p++;
        }
    }
    if (numbers < 2) return words && leading >= 8;
    if (words || leading >= 8) return digits > 2;
    /* What is left must have three parts, or be a month. A time of day or a version is neither. */
    if (numbers == 2) return marks && leading == 4 && digits == 6;
    return marks || (dots == 2 ? digits > 5 : dots > 2 && (numbers != 4));
}

/* An event's time. With `a`, not only ISO's spellings. */
bool moment(const Call *call, Cells *out) {
    const Cell *cell = &call->in[0];
    Number number;
    Wide time = (Wide)cell->number * 1000;
    if (cell->kind != MOMENT && !(cell->kind == TEXT && read_date(call, cell->text, call->a, &time)) &&
        !(read_number(cell, &number) == NUMBER && read_epoch(number, &time)))
        return false;
    if (time < 0 || time >= 2000000 * LAST_SECOND) return false;
    return put_number(out, MOMENT, (int64_t)time / 1000), true;
}

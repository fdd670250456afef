/* The calendar and the time zone: from moments to what the clocks show, and back. */
#include "operations.h"

HOT int64_t floored(int64_t a, int64_t b) { return a / b - (a % b < 0); }

HOT bool is_leap(int year) { return year % 4 == 0 && (year % 100 || year % 400 == 0); }

static int month_length(int year, int month) {
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return lengths[month - 1] + (month == 2 && is_leap(year));
}

/* Years are counted from March, which puts a leap day last. Day 0 of that count is this one. */
enum { FIRST_MARCH = -719468 };

HOT int days_to_march(unsigned year) { return 365 * year + year / 4 - year / 100 + year / 400; }

int day_number(int year, int month, int day) {
    if (year < 1 || year > 10000 || month < 1 || month > 12 || day < 1 ||
        day > month_length(year, month))
        return NO_DAY;
    int since_march = (153 * (month < 3 ? month + 9 : month - 3) + 2) / 5 + day - 1;
    return FIRST_MARCH + days_to_march(year - (month < 3)) + since_march;
}

static void set_date(Clock *clock, int days) {
    int count = days - FIRST_MARCH, year = (count + 2) * INT64_C(400) / 146097;
    year -= days_to_march(year) > count;
    int since_march = count - days_to_march(year), month = (5 * since_march + 2) / 153;
    clock->days = days;
    clock->day = since_march - (153 * month + 2) / 5 + 1;
    clock->month = month < 10 ? month + 3 : month - 9;
    clock->year = year + (month >= 10);
}

/* Past its table a zone has the same rules each year, so one with the same calendar stands in. */
static int64_t within_table(int64_t second) {
    Clock clock;
    set_date(&clock, second / DAY);
    int first = day_number(clock.year, 1, 1);
    for (int year = LAST_ZONE_YEAR - 28; year < LAST_ZONE_YEAR; year++) {
        int later = first - day_number(year, 1, 1);
        if (later % 7 == 0 && is_leap(year) == is_leap(clock.year))
            return second - (int64_t)later * DAY;
    }
    return second;
}

int zone_offset(const Call *call, int64_t second, bool by_clock) {
    const int64_t(*changes)[2] = (const void *)call->zone.at; /* as zones.py has them */
    ptrdiff_t low = 0, high = (call->zone.end - call->zone.at) / 16;
    if (high == 0) return 0;
    if (second > (LAST_ZONE_YEAR - 1970) * INT64_C(365) * DAY) second = within_table(second);
    while (high - low > 1) {
        ptrdiff_t at = (low + high) / 2;
        int64_t ahead = by_clock ? Py_MAX(changes[at][1], changes[at - 1][1]) : 0;
        *(second >= changes[at][0] + ahead ? &low : &high) = at;
    }
    return changes[low][1];
}

HOT bool in_calendar(Wide time) {
    return time >= -62135596800000 && time < 253402300800000; /* the years 1 to 9999 */
}

bool read_clock(const Call *call, Clock *clock) {
    int64_t time = call->in[0].number;
    if (call->in[0].kind != MOMENT || !in_calendar(time)) return false;
    clock->offset = zone_offset(call, floored(time, 1000), false);
    time += clock->offset * INT64_C(1000);
    set_date(clock, floored(time, 1000 * DAY));
    clock->milliseconds = time - clock->days * INT64_C(1000) * DAY;
    return in_calendar(time);
}

bool put_moment(Cells *out, Wide time) {
    return in_calendar(time) && (put_number(out, MOMENT, time), true);
}

/* The moment at which the zone's clocks show this. */
static bool put_shown(const Call *call, Cells *out, Wide days, int milliseconds) {
    Wide time = days * 1000 * DAY + milliseconds;
    return in_calendar(time) &&
           put_moment(out, time - zone_offset(call, floored(time, 1000), true) * 1000);
}

int clock_part(const Clock *clock, int letter) {
    int weekday = clock->days + 3 - 7 * floored(clock->days + 3, 7); /* from Monday */
    Clock thursday;
    switch (letter) {
    case 'Y': return clock->year;
    case 'y': return clock->year % 100;
    case 'q': return (clock->month + 2) / 3;
    case 'm': return clock->month;
    case 'd': return clock->day;
    case 'j': return clock->days - day_number(clock->year, 1, 1) + 1;
    case 'u': return weekday + 1;
    case 'w': return (weekday + 1) % 7;
    case 'H': return clock->milliseconds / 3600000;
    case 'I': return (clock->milliseconds / 3600000 + 11) % 12 + 1;
    case 'M': return clock->milliseconds / 60000 % 60;
    case 'S': return clock->milliseconds / 1000 % 60;
    case 'L': return clock->milliseconds % 60000;
    case 'g': return clock->milliseconds % 1000;
    case 'f': return clock->milliseconds % 1000 * 1000;
    default: /* G and V: an ISO week belongs to the year of its Thursday */
        set_date(&thursday, clock->days - weekday + 3);
        return letter == 'G' ? thursday.year : (clock_part(&thursday, 'j') + 6) / 7;
    }
}

/* The part whose letter is `a`. With `s`, the seconds since the epoch. */
bool extract(const Call *call, Cells *out) {
    Clock clock;
    if (!read_clock(call, &clock)) return false;
    if (call->a == 's') return put_decimal(out, (Number){call->in[0].number, 3});
    return put_number(out, INTEGER, clock_part(&clock, call->a)), true;
}

/* Down to a multiple of `b` of the unit `a`. Weeks begin on Monday. */
bool date_trunc(const Call *call, Cells *out) {
    Clock clock;
    if (!read_clock(call, &clock) || call->b < 1) return false;
    if (call->a == MILLISECONDS)
        return put_moment(out, call->in[0].number - clock.milliseconds % call->b);
    if (call->a == DAYS) return put_shown(call, out, call->b * floored(clock.days + 3, call->b) - 3, 0);
    int month = clock.month - (clock.month - 1) % call->b;
    return put_shown(call, out, day_number(clock.year, month, 1), 0);
}

/* Later by the second input times `b` of the unit `a`. Days and months keep the time of day. */
bool shift(const Call *call, Cells *out) {
    Clock clock;
    Number count;
    if (!read_clock(call, &clock) || read_number(&call->in[1], &count) != NUMBER ||
        __builtin_mul_overflow(count.digits, (Wide)call->b, &count.digits))
        return false;
    Wide unit = power_of_ten(count.places), whole = count.places ? count.digits / unit : count.digits;
    if (whole > INT64_MAX / 2 || whole < INT64_MIN / 2) return false;
    if (call->a == MILLISECONDS) return put_moment(out, call->in[0].number + whole);
    if (whole * unit != count.digits) return false;
    if (whole == 0) return put_moment(out, call->in[0].number);
    if (call->a == DAYS) return put_shown(call, out, clock.days + whole, clock.milliseconds);
    int64_t months = clock.year * 12 + clock.month - 1 + whole;
    if (months < 12 || months >= 120000) return false;
    int year = months / 12, month = months % 12 + 1;
    int days = day_number(year, month, Py_MIN(clock.day, month_length(year, month)));
    return put_shown(call, out, days, clock.milliseconds);
}

/* Any spelling of a time, as a moment. */
bool timestamp(const Call *call, Cells *out) {
    const Cell *cell = &call->in[0];
    Wide time;
    Number number;
    if (cell->kind == MOMENT) return put_moment(out, cell->number);
    if (read_time(call, cell, &time))
        return time == (int64_t)time && put_moment(out, floored(time, 1000));
    return !read_number(cell, &number) && !may_be_date(cell->text) && put_unfit(call, out);
}

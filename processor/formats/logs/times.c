/* The times of log lines, respelt in ISO 8601. */
#include "lines.h"

#define LAST_TIMESTAMP 250000000000000

int month_at(Cursor p) {
    static const char names[] = "JanFebMarAprMayJunJulAugSepOctNovDec";
    for (int month = 0; month < 12; month++) {
        if (!memcmp(p, names + 3 * month, 3)) return month + 1;
    }
    return 0;
}

HOT int two_digits(Cursor p) { return (p[0] - '0') * 10 + p[1] - '0'; }

HOT void put_two_digits(uint8_t *to, int number) {
    to[0] = '0' + number / 10;
    to[1] = '0' + number % 10;
}

void add_access_time(Tree *tree, int name, Span text) {
    Cursor p = text.at;
    int month = text.end - p == 26 ? month_at(p + 3) : 0;
    if (month && has_shape(p, "00/") && has_shape(p + 6, "/0000:00:00:00 ") &&
        (p[21] == '+' || p[21] == '-') && has_shape(p + 22, "0000")) {
        uint8_t *to = memcpy(scratch(tree, 25), "YYYY-MM-DDThh:mm:ss+hh:mm", 25);
        memcpy(to, p + 7, 4);
        put_two_digits(to + 5, month);
        memcpy(to + 8, p, 2);
        memcpy(to + 11, p + 12, 8);
        memcpy(to + 19, p + 21, 3);
        memcpy(to + 23, p + 24, 2);
        text = (Span){to, to + 25};
    }
    add_text(tree, TEXT, name, text);
}

/* The days since 1970, or INT32_MIN if there is no such day. */
static int64_t day_number(int year, int month, int day) {
    static const int before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    bool leap = year % 4 == 0 && (year % 100 || year % 400 == 0);
    if (day < 1 || day > before[month] - before[month - 1] + (leap && month == 2)) return INT32_MIN;
    int past = year - 1, leaps = past / 4 - past / 100 + past / 400 - 477;
    return (year - 1970) * 365 + leaps + before[month - 1] + (leap && month > 2) + day - 1;
}

void add_with_year(Tree *tree, int name, Span text, int64_t timestamp) {
    Cursor clock = text.at + (text.at[5] == ' ' ? 6 : 7);
    int month = month_at(text.at), best = 0;
    int day = clock[-3] == ' ' ? clock[-2] - '0' : two_digits(clock - 3);
    if (timestamp >= 0 && timestamp < LAST_TIMESTAMP) {
        int second = two_digits(clock) * 3600 + two_digits(clock + 3) * 60 + two_digits(clock + 6);
        int about = 1970 + timestamp / 31556952000, reach = month == 2 && day == 29 ? 4 : 1;
        int64_t least = INT64_MAX;
        for (int year = about - reach; year <= about + reach; year++) {
            int64_t days = day_number(year, month, day);
            int64_t distance = llabs(days * 86400 + second - timestamp / 1000);
            if (days != INT32_MIN && distance < least) least = distance, best = year;
        }
    }
    if (best) {
        uint8_t *to = memcpy(scratch(tree, 11 + (text.end - clock)), "YYYY-MM-DDT", 11);
        put_two_digits(to, best / 100);
        put_two_digits(to + 2, best % 100);
        put_two_digits(to + 5, month);
        put_two_digits(to + 8, day);
        memcpy(to + 11, clock, text.end - clock);
        text = (Span){to, to + 11 + (text.end - clock)};
    }
    add_text(tree, TEXT, name, text);
}

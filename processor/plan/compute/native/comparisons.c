/* How two values compare, as comparisons.py defines it. */
#include "operations.h"

#include <strings.h>

/* 1, 0 or else -1. With `briefly`, also the short words that tables have. */
static int truth_of(Span text, bool briefly) {
    static const char *const words[] = {"false", "true", "f", "t", "no", "yes", "n", "y"};
    size_t length = text.end - text.at;
    if (length > 5 || (!briefly && (length < 4 || (text.end[-1] | 32) != 'e'))) return -1;
    for (int i = 0; i < (briefly ? 8 : 2); i++) {
        if (strlen(words[i]) == length && !strncasecmp(words[i], (const char *)text.at, length))
            return i & 1;
    }
    return -1;
}

/* Of a cell that is no number, beside one that is a number or a truth value. */
HOT Reading read_truth(const Cell *cell, const Cell *other, Number *number) {
    int truth = cell->kind == BOOLEAN ? cell->number : truth_of(cell->text, other->kind == BOOLEAN);
    return *number = (Number){truth, 0}, truth < 0 ? NO_NUMBER : NUMBER;
}

HOT bool may_be_time(const Cell *cell) {
    return cell->kind == MOMENT || (cell->kind == TEXT && may_be_date(cell->text));
}

bool read_time(const Call *call, const Cell *cell, Wide *time) {
    Number number;
    if (cell->kind == MOMENT) return *time = (Wide)cell->number * 1000, true;
    if (cell->kind == TEXT && read_date(call, cell->text, true, time)) return true;
    if (cell->kind == TEXT && cell->text.end - cell->text.at == 7) { /* perhaps a month */
        uint8_t first[] = "yyyy-mm-01";
        memcpy(first, cell->text.at, 7);
        if (read_date(call, (Span){first, first + 10}, false, time)) return true;
    }
    return read_number(cell, &number) == NUMBER && read_epoch(number, time) &&
           (*time == 0 || *time >= SMALLEST_TIME * (Wide)1000000);
}

HOT bool is_ordering(const Call *call) { return call->a != EQUAL && call->a != (LESS | MORE); }

/* Text that is neither a number nor a time, and so equals no time. */
static bool is_mere_text(const Cell *cell) {
    Number number;
    return cell->kind == TEXT && !read_number(cell, &number) && !may_be_date(cell->text);
}

HOT bool put_order(const Call *call, Cells *out, int order) {
    return put_truth(out, call->a & (order < 0 ? LESS : order ? MORE : EQUAL));
}

static bool compare_texts(const Call *call, Cells *out) {
    const Cell *left = &call->in[0], *right = &call->in[1];
    bool ordering = is_ordering(call);
    uint8_t rooms[2][SPELLING];
    Span x, y;
    if ((ordering && (left->kind != TEXT || right->kind != TEXT)) ||
        !spelling(left, rooms[0], &x) || !spelling(right, rooms[1], &y))
        return false;
    ptrdiff_t longer = (x.end - x.at) - (y.end - y.at);
    int order = longer && !ordering ? 0 : memcmp(x.at, y.at, Py_MIN(x.end - x.at, y.end - y.at));
    return put_order(call, out, order ? order : (longer > 0) - (longer < 0));
}

/* `a` has the outcomes that make it true. With `b`, two texts are not tried as times. */
bool compare(const Call *call, Cells *out) {
    const Cell *left = &call->in[0], *right = &call->in[1];
    if (left->kind == INTEGER && right->kind == INTEGER)
        return put_order(call, out, (left->number > right->number) - (left->number < right->number));
    Wide x, y;
    if (left->kind == MOMENT || right->kind == MOMENT) {
        if (read_time(call, left, &x) && read_time(call, right, &y))
            return put_order(call, out, (x > y) - (x < y));
        return !is_ordering(call) && (is_mere_text(left) || is_mere_text(right)) &&
               put_order(call, out, 1);
    }
    Number a, b;
    Reading first = read_number(left, &a), second = read_number(right, &b);
    if (first == HUGE_NUMBER || second == HUGE_NUMBER) return false;
    if (first || second || left->kind == BOOLEAN || right->kind == BOOLEAN) {
        int order;
        if ((first || read_truth(left, right, &a)) && (second || read_truth(right, left, &b)))
            return order_of(a, b, &order) && put_order(call, out, order);
    }
    if (call->b || (!is_ordering(call) && (is_mere_text(right) || is_mere_text(left))))
        return compare_texts(call, out);
    if (read_time(call, left, &x) && read_time(call, right, &y))
        return put_order(call, out, (x > y) - (x < y));
    return (first || !may_be_time(left)) && (second || !may_be_time(right)) &&
           compare_texts(call, out);
}

/* The spelling of a value that equals only those with the same. Others are left unsure.
 * With `a`, text is not tried as a time. */
bool comparand(const Call *call, Cells *out) {
    const Cell *cell = &call->in[0];
    Number number;
    uint8_t room[SPELLING];
    Reading reading = read_number(cell, &number);
    if (reading == NUMBER) return put_text(out, TEXT, spell_digits(number, room)), true;
    if (reading || cell->kind != TEXT || truth_of(cell->text, false) >= 0) return false;
    return (call->a || !may_be_date(cell->text)) && (put_text(out, TEXT, cell->text), true);
}

/* Whether text is a date that reads alike in any table. */
bool dated(const Call *call, Cells *out) {
    const Cell *cell = &call->in[0];
    Wide time;
    if (cell->kind != TEXT) return false;
    if (read_date(call, cell->text, true, &time)) return put_truth(out, true);
    return !may_be_date(cell->text) && put_truth(out, false);
}

bool to_truth(const Call *call, Cells *out) {
    const Cell *cell = &call->in[0];
    Number number;
    Reading reading = read_number(cell, &number);
    if (reading) return reading == NUMBER && put_truth(out, number.digits != 0);
    int truth = cell->kind == BOOLEAN ? cell->number : truth_of(cell->text, true);
    return truth < 0 ? put_unfit(call, out) : put_truth(out, truth);
}

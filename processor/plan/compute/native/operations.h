/* The operations on whole columns. Each writes one cell for each row of its inputs.
 *
 * None rejects. Where one is not sure it writes UNSURE, and its Python definition has the last
 * word. The loop deals with nulls and faults, so an operation sees neither. */
#ifndef HITTERS_OPERATIONS_H
#define HITTERS_OPERATIONS_H

#include "../../../formats/scan/cells.h"

enum { MAX_INPUTS = 64, QUOTIENT_PLACES = 18, SMALLEST_TIME = 10000000 };
enum { LESS = 1, EQUAL = 2, MORE = 4 };
#define LAST_SECOND INT64_C(100000000000) /* a larger number is in a finer unit */

typedef struct {
    int kind;
    int64_t number;
    Span text;
} Cell;

/* A call: the row's cells, and the constants that the operation was compiled with. */
typedef struct {
    Cell in[MAX_INPUTS];
    int count;
    long long a, b;
    Span text, zone;
} Call;

/* False if it is not sure, and has then written no cell. */
typedef bool Operation(const Call *call, Cells *out);

#define OPERATIONS(X) \
    X(add) X(subtract) X(multiply) X(divide) X(round_to) X(floor_of) X(abs_of) X(whole) \
    X(unscaled) X(marked_number) X(compare) X(comparand) X(dated) X(moment) X(spell) X(check_utf8) \
    X(lower) X(substr) X(contains) X(like) X(split_part) X(join) X(key) X(network) X(in_network)
#define DECLARED(name) Operation name;
OPERATIONS(DECLARED)

typedef __int128 Wide;

/* digits / 10^places, with at most 37 of each. */
typedef struct {
    Wide digits;
    int places;
} Number;

typedef enum { NO_NUMBER, NUMBER, HUGE_NUMBER } Reading;

enum { SPELLING = 48 };

Reading read_spelt(Span text, Number *number);
Wide power_of_ten(int exponent);
/* A scalar's one spelling, in `room` unless it is text already. */
bool spelling(const Cell *cell, uint8_t room[SPELLING], Span *text);
Span spell_digits(Number number, uint8_t room[SPELLING]);

/* False if they cannot be given the same number of places. */
bool order_of(Number a, Number b, int *order);

/* Microseconds since the epoch. With `loose`, not only ISO's spellings. False if it is not sure. */
bool read_date(const Call *call, Span text, bool loose, Wide *time);
bool read_epoch(Number number, Wide *time);
/* False for text that is a date in none of the spellings that dates.py reads. */
bool may_be_date(Span text);

HOT Reading read_number(const Cell *cell, Number *number) {
    if (cell->kind == INTEGER) return *number = (Number){cell->number, 0}, NUMBER;
    if (cell->kind == TEXT) return read_spelt(cell->text, number);
    if (cell->kind == DECIMAL)
        return read_spelt(cell->text, number) == NUMBER ? NUMBER : HUGE_NUMBER;
    if (cell->kind != WIDE) return NO_NUMBER;
    memcpy(&number->digits, cell->text.at, 16);
    number->places = cell->text.at[16];
    return NUMBER;
}

HOT bool put_truth(Cells *out, bool truth) { return put_number(out, BOOLEAN, truth), true; }

#endif

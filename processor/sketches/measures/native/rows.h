/* The table of measures: a row of 64-bit words for each item, with a cell for each aggregate.
 * Items are compared by their bytes, so no collision can break a bound. */
#ifndef HITTERS_ROWS_H
#define HITTERS_ROWS_H

#include "../../kernel/kernel.h"

typedef __int128 Wide; /* a number in billionths */

/* No cell passes these, so adding two never wraps. */
#define MOST_WIDE ((Wide)1 << 125)
#define MOST_EVENTS (INT64_C(1) << 50)
#define NOTHING (-MOST_WIDE) /* the maximum of no values */

/* A minimum is kept as the maximum of the negated values. */
typedef enum { COUNT, SUM, MAXIMUM, MINIMUM, QUANTILE, DISTINCT, KINDS } Kind;

/* A cell begins with what was SEEN since the row's admission. What came before adds at most OVER
 * and takes away at most UNDER; of a maximum it was at most OVER. These fields take two words each
 * in a sum or a maximum. A quantile's count its values, and a distinct count's its different
 * values, with all that come to a HyperLogLog taken as new. Those two have a BAG and no UNDER.
 *
 * LEAST is the smallest hash of the item with one of its values. No unseen value's is below the
 * unheld row's, so their number is at most a sum of geometric variables, whose mean is MISSED. */
enum { SEEN, OVER, UNDER, BAG = UNDER, BAG_PLACE, LEAST, MISSED };

/* A row begins with these. */
enum { TAG, START, LENGTH, HEAD_WORDS };

/* The UNHELD row has seen nothing, and its slack is the floors. It bounds every item without a row,
 * and a newcomer begins as a copy of it. The TOTAL row sees every event. Items follow.
 *
 * In a table of groups' items, each group has such a row of its own, its home, which stands before
 * its items. A home's name is the length of the group's name in PREFIX bytes, and that name. An
 * item's name is its home's, a zero, and its own. UNHELD is the home of every other row. */
enum { UNHELD, TOTAL, FIRST, PREFIX = 4 };

enum { MOST_CELLS = 64 };

typedef struct {
    Kind kind;
    int at; /* its first word in a row */
} Cell;

typedef struct {
    Cell cells[MOST_CELLS];
    int cell_count, width;
    int64_t *rows, count, rows_size;
    uint32_t *slots; /* a row's number, or zero */
    int64_t slot_count;
    uint8_t *names;
    int64_t names_used, names_size, bag_words;
    int64_t room, fit, keep; /* rows: at most; after a sweep; for each end of each cell */
    int64_t groups;          /* so many get a fair share of the room; zero in a table without */
    uint64_t seed;
    bool dropped, overflowed, starved;
} Table;

static inline int64_t *row_of(const Table *table, int64_t row) {
    return table->rows + row * table->width;
}

static inline bool is_wide(Kind kind) { return kind >= SUM && kind <= MINIMUM; }
static inline bool is_extreme(Kind kind) { return kind == MAXIMUM || kind == MINIMUM; }
static inline bool has_bag(Kind kind) { return kind >= QUANTILE; }

static inline Wide get_wide(const int64_t *cell, int field) {
    return (Wide)((unsigned __int128)cell[2 * field + 1] << 64 | (uint64_t)cell[2 * field]);
}

static inline void set_wide(int64_t *cell, int field, Wide value) {
    cell[2 * field] = (int64_t)value;
    cell[2 * field + 1] = (int64_t)(value >> 64);
}

static inline Wide get(Kind kind, const int64_t *cell, int field) {
    return is_wide(kind) ? get_wide(cell, field) : cell[field];
}

static inline bool is_within(Kind kind, Wide value) {
    Wide most = is_wide(kind) ? MOST_WIDE : MOST_EVENTS;
    return value >= -most && value <= most;
}

static inline void put(Table *table, Kind kind, int64_t *cell, int field, Wide value) {
    if (!is_within(kind, value)) table->overflowed = true;
    else if (is_wide(kind)) set_wide(cell, field, value);
    else cell[field] = (int64_t)value;
}

/* The table of a capsule; NULL with an exception if it is none, or if its counts are lost. */
Table *table_of(PyObject *capsule);

/* Whether a name is one that a table with groups can hold. */
static inline bool is_grouped(const uint8_t *name, int64_t length) {
    return length >= PREFIX && PREFIX + (int64_t)read32(name) <= length;
}

/* None, or NULL with an exception if the table's counts are lost. */
PyObject *outcome(const Table *table);

/* The item's row, or zero. */
static inline int64_t find(const Table *table, uint64_t tag, const uint8_t *name, int64_t length) {
    for (uint64_t at = tag;; at++) {
        uint32_t found = table->slots[at & (table->slot_count - 1)];
        const int64_t *row = row_of(table, found);
        if (!found || ((uint64_t)row[TAG] == tag && row[LENGTH] == length &&
                       memcmp(table->names + row[START], name, length) == 0))
            return found;
    }
}

/* How much of a name is its group's home: all of it for that home, and none without groups. */
static inline int64_t home_length(const Table *table, const uint8_t *name) {
    return table->groups ? PREFIX + (int64_t)read32(name) : 0;
}

static inline bool is_item(const Table *table, const uint8_t *name, int64_t length) {
    return !table->groups || length > home_length(table, name);
}

/* The row that bounds a name without a row of its own. */
static inline int64_t home_of(const Table *table, const uint8_t *name, int64_t length) {
    int64_t size = home_length(table, name);
    return size && size < length ? find(table, xxh64(name, size, table->seed), name, size) : UNHELD;
}

/* Appends a row for a name that has none, after its home if that is new. Zero without memory. */
int64_t admit(Table *table, uint64_t tag, const uint8_t *name, int64_t length);

/* Sizes the arrays for so many rows and bytes of names, and builds the index anew. */
bool resize(Table *table, int64_t rows, int64_t names);

void free_bags(Table *table, int64_t *row);

/* Moves a home's floors out until they bound the row too. */
void cover(Table *table, int64_t *home, const int64_t *row);

/* Gives a home's distinct counts the MISSED that goes with their LEAST. */
void settle_missed(const Table *table, int64_t *home);

/* Leaves at most `scale` times `fit` rows. */
void sweep(Table *table, int64_t scale);

/* What Python calls. Each is described in _rows.pyi. */
#define ROW_FUNCTIONS(X) \
    X(create) X(sizes) X(update) X(pair_up) X(add) X(trim) X(flatten) X(restore)
ROW_FUNCTIONS(DECLARE)

#endif

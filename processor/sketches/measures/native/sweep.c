/* Making room. Each cell has one or two ends, and a row stays while any of them keeps it. */
#include "rows.h"

static inline uint64_t bits_of(Wide positive) {
    double near = positive >> 63 ? (double)positive : (double)(int64_t)positive;
    uint64_t bits;
    memcpy(&bits, &near, sizeof bits);
    return bits;
}

/* How far the cell reaches: upwards, or at its second end downwards. */
static inline Wide reach(Kind kind, const int64_t *cell, bool second) {
    if (second && kind == DISTINCT) return -cell[LEAST];
    Wide seen = get(kind, cell, SEEN), slack = get(kind, cell, second ? UNDER : OVER);
    return is_extreme(kind) ? Py_MAX(seen, slack) : second ? slack - seen : seen + slack;
}

static int ends_of(Kind kind) { return is_extreme(kind) || kind == QUANTILE ? 1 : 2; }

/* Gives each item a key that grows with its reach, and is zero within the floor. Keys may round,
 * since the floors come from the rows that go. Returns whether any is not zero. */
static inline bool rank_kind(const Table *table, Kind kind, int at, bool second, uint64_t *keys) {
    Wide floor = reach(kind, row_of(table, UNHELD) + at, second);
    Wide top = reach(kind, row_of(table, TOTAL) + at, second);
    uint64_t any = 0;
    for (int64_t row = FIRST; row < table->count; row++) {
        Wide far = reach(kind, row_of(table, row) + at, second);
        /* Extremes such as times differ in their last digits, which the distance from the top keeps. */
        uint64_t key = is_extreme(kind) ? ~bits_of(Py_MAX(top - far, 0))
                       : kind == SUM    ? bits_of(Py_MAX(far - floor, 0))
                                        : (uint64_t)(far - floor);
        any |= *keys++ = far > floor ? key : 0;
    }
    return any;
}

static bool rank(const Table *table, Cell cell, bool second, uint64_t *keys) {
    switch (cell.kind) { /* a loop of its own for each */
    case SUM: return rank_kind(table, SUM, cell.at, second, keys);
    case DISTINCT: return rank_kind(table, DISTINCT, cell.at, second, keys);
    case MAXIMUM: case MINIMUM: return rank_kind(table, MAXIMUM, cell.at, false, keys);
    default: return rank_kind(table, COUNT, cell.at, second, keys);
    }
}

/* The lowest level that at most `keep` keys exceed. Each round settles eight more of its bits. */
static uint64_t level_of(const uint64_t *keys, int64_t count, int64_t keep, uint64_t *left) {
    int64_t size = 0;
    for (int64_t i = 0; i < count; i++) size += (left[size] = keys[i]) != 0;
    if (size <= keep) return 0;
    for (;;) {
        uint64_t low = UINT64_MAX, high = 0;
        for (int64_t i = 0; i < size; i++) low = Py_MIN(low, left[i]), high = Py_MAX(high, left[i]);
        if (low == high) return low;
        int shift = Py_MAX(56 - __builtin_clzll(high - low), 0);
        uint32_t tally[256] = {0};
        for (int64_t i = 0; i < size; i++) tally[(left[i] - low) >> shift]++;
        uint64_t bin = 255;
        for (; tally[bin] <= keep; bin--) keep -= tally[bin];
        count = size, size = 0;
        for (int64_t i = 0; i < count; i++) size += ((left[size] = left[i]) - low) >> shift == bin;
    }
}

/* Marks the items that are among the `keep` furthest at some end, and counts them. */
static int64_t choose(const uint64_t *keys, int ends, int64_t items, int64_t keep, uint64_t *scratch,
                      uint8_t *restrict stays) {
    memset(stays, 0, items);
    for (int end = 0; end < ends; end++, keys += items) {
        uint64_t level = keep < items ? level_of(keys, items, keep, scratch) : 0;
        for (int64_t i = 0; i < items; i++) stays[i] |= keys[i] > level;
    }
    int64_t kept = 0;
    for (int64_t i = 0; i < items; i++) kept += stays[i];
    return kept;
}

static inline Wide furthest_kind(const Table *table, Kind kind, int at, bool second,
                                 const uint64_t *gone, int64_t count) {
    Wide floor = reach(kind, row_of(table, UNHELD) + at, second);
    for (int64_t i = 0; i < count; i++) {
        Wide far = reach(kind, row_of(table, gone[i]) + at, second);
        floor = Py_MAX(floor, far);
    }
    return floor;
}

/* Moves a floor out to the furthest of the rows that go. */
static void raise_floor(Table *table, Cell cell, bool second, const uint64_t *gone, int64_t count) {
    int64_t *unheld = row_of(table, UNHELD) + cell.at;
    Wide floor = cell.kind == COUNT ? furthest_kind(table, COUNT, cell.at, second, gone, count)
                                    : furthest_kind(table, cell.kind, cell.at, second, gone, count);
    table->dropped |= floor > reach(cell.kind, unheld, second);
    if (second && cell.kind == DISTINCT) unheld[LEAST] = -floor;
    else put(table, cell.kind, unheld, second ? UNDER : OVER, floor);
}

void settle_missed(Table *table) {
    for (Cell *cell = table->cells; cell < table->cells + table->cell_count; cell++) {
        int64_t *unheld = row_of(table, UNHELD) + cell->at;
        if (cell->kind == DISTINCT && unheld[OVER])
            unheld[MISSED] = Py_MIN(INT64_MAX / Py_MAX(unheld[LEAST], 2) + 1, MOST_EVENTS);
    }
}

static void compact(Table *table, const uint8_t *stays) {
    int64_t count = table->count;
    table->count = FIRST, table->names_used = 0;
    for (int64_t i = FIRST; i < count; i++) {
        int64_t *row = row_of(table, i);
        if (!stays[i - FIRST]) {
            free_bags(table, row);
            continue;
        }
        if (table->count < i) {
            memmove(table->names + table->names_used, table->names + row[START], row[LENGTH]);
            row[START] = table->names_used;
            memcpy(row_of(table, table->count), row, table->width * sizeof *row);
        }
        table->names_used += row[LENGTH];
        table->count++;
    }
    resize(table, table->rows_size, table->names_size);
}

void sweep(Table *table, int64_t scale) {
    int64_t items = table->count - FIRST, fit = scale * table->fit, keep = scale * table->keep;
    uint64_t *scratch = PyMem_RawMalloc(items * (8 * (2 * table->cell_count + 1) + 1));
    if ((table->starved |= scratch == NULL)) return (void)PyMem_RawFree(scratch);
    uint64_t *keys = scratch + items;
    uint8_t *stays = (uint8_t *)(keys + 2 * table->cell_count * items);
    struct { Cell cell; bool second; } ends[2 * MOST_CELLS];
    int used = 0;
    for (Cell *cell = table->cells; cell < table->cells + table->cell_count; cell++)
        for (int second = 0; second < ends_of(cell->kind); second++) {
            ends[used].cell = *cell, ends[used].second = second;
            used += rank(table, *cell, second, keys + used * items);
        }

    /* No floor moves if dropping the rows within all floors is enough. */
    for (int64_t each = items, kept; (kept = choose(keys, used, items, each, scratch, stays)) > fit;)
        each = each > keep ? keep : each * fit / kept * 15 / 16;

    int64_t gone = 0;
    for (int64_t i = 0; i < items; i++) scratch[gone] = FIRST + i, gone += !stays[i];
    for (int i = 0; i < used; i++) raise_floor(table, ends[i].cell, ends[i].second, scratch, gone);
    settle_missed(table);
    compact(table, stays);
    PyMem_RawFree(scratch);
}

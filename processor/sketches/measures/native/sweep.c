/* Making room. Each cell has one or two ends, and a row stays while any of them keeps it. */
#include "floors.h"

enum { TILE = 64 }; /* rows that stay in the cache while all their cells are ranked */

/* The rows from FIRST on, in places: group after group, each home before its items. */
typedef struct {
    int64_t count;
    uint32_t *rows, *homes; /* by place, as is `stays` */
    uint8_t *stays;
    uint64_t *keys, *scratch;
    int ends; /* arrays of keys */
} Order;

static void arrange(const Table *table, Order *order) {
    uint32_t *homes = (uint32_t *)order->keys, *next = (uint32_t *)order->scratch, place = 0;
    for (int64_t i = FIRST; i < table->count && table->groups; i++) {
        const int64_t *row = row_of(table, i);
        homes[i] = home_of(table, table->names + row[START], row[LENGTH]);
        next[i] = 0;
        next[homes[i] ? homes[i] : i]++;
    }
    for (int64_t i = FIRST; i < table->count; i++) {
        uint32_t home = table->groups ? homes[i] : UNHELD, at = home ? next[home]++ : place;
        if (!home) place += table->groups ? next[i] : 1, next[i] = at + 1;
        order->rows[at] = i, order->homes[at] = home;
    }
}

static inline uint64_t bits_of(Wide positive) {
    double near = positive >> 63 ? (double)positive : (double)(int64_t)positive;
    uint64_t bits;
    memcpy(&bits, &near, sizeof bits);
    return bits;
}

/* Keys may round, since the floors come from the rows that go. Returns whether any is not zero. */
static inline bool rank_end(const Table *table, const Order *order, Kind kind, int at, bool second,
                            int64_t first, uint64_t *restrict keys) {
    Wide top = reach(kind, row_of(table, TOTAL) + at, second);
    uint64_t any = 0;
    for (int64_t i = first; i < Py_MIN(first + TILE, order->count); i++) {
        Wide far = reach(kind, row_of(table, order->rows[i]) + at, second);
        Wide floor = reach(kind, row_of(table, order->homes[i]) + at, second);
        /* Extremes such as times differ in their last digits, which a distance keeps. */
        uint64_t key = is_extreme(kind) ? ~bits_of(Py_MAX(top - far, 0))
                       : kind == SUM    ? bits_of(Py_MAX(far, 0))
                                        : (uint64_t)far;
        any |= keys[i] = key & -(uint64_t)(far > floor);
    }
    return any;
}

/* Leaves out the ends at which no row has a key. */
static void rank(const Table *table, Order *order) {
    bool used[2 * MOST_CELLS] = {0};
    int end = 0;
    for (int64_t first = 0; first < order->count; first += TILE) {
        end = 0;
        for (const Cell *cell = table->cells; cell < table->cells + table->cell_count; cell++)
            for (int second = 0; second < ends_of(cell->kind); second++, end++) {
                uint64_t *keys = order->keys + end * order->count;
#define RANK(kind) rank_end(table, order, kind, cell->at, second, first, keys)
                used[end] |= cell->kind == SUM        ? RANK(SUM) /* a loop of its own for each */
                             : cell->kind == DISTINCT ? RANK(DISTINCT)
                             : is_extreme(cell->kind) ? RANK(MAXIMUM)
                                                      : RANK(COUNT);
            }
    }
    for (int i = 0; i < end; i++)
        if (used[i] && order->ends++ < i)
            memcpy(order->keys + (order->ends - 1) * order->count, order->keys + i * order->count,
                   order->count * sizeof *order->keys);
}

static void choose_among(Order *order, int64_t first, int64_t end, int64_t fit, int64_t keep) {
    choose(order->keys + first, order->ends, order->count, end - first, fit, keep, order->scratch,
           order->stays + first);
}

static int64_t end_of_group(const Order *order, int64_t home) {
    while (++home < order->count && order->homes[home] != UNHELD) {}
    return home;
}

/* Keeps the home of each item that stays. Puts in `scratch` how many items stay in each group
 * that stays, and returns the number of those. */
static int64_t keep_homes(Order *order) {
    int64_t groups = 0;
    for (int64_t home = 0, end; home < order->count; home = end) {
        int64_t items = 0;
        end = end_of_group(order, home);
        for (int64_t i = home + 1; i < end; i++) items += order->stays[i];
        if ((order->stays[home] |= items > 0)) order->scratch[groups++] = items;
    }
    return groups;
}

/* The most items that any group may have, if all together may have `fit`. */
static int64_t fair_share(const uint64_t *sizes, int64_t groups, int64_t fit) {
    int64_t low = 0, high = fit;
    while (low < high) {
        int64_t share = (low + high + 1) / 2, used = 0;
        for (int64_t i = 0; i < groups; i++) used += Py_MIN((int64_t)sizes[i], share);
        if (used <= fit) low = share;
        else high = share - 1;
    }
    return low;
}

/* The largest groups give up items first. If the groups are too many for that, all items compete,
 * and a group goes with its last item. */
static void choose_in_groups(Order *order, int64_t most_groups, int64_t fit) {
    choose_among(order, 0, order->count, order->count, order->count);
    int64_t groups = keep_homes(order), kept = groups;
    for (int64_t i = 0; i < groups; i++) kept += order->scratch[i];
    if (kept <= fit) return;
    if (groups <= most_groups) {
        int64_t share = fair_share(order->scratch, groups, fit - groups);
        for (int64_t home = 0, end; home < order->count; home = end)
            choose_among(order, home + 1, end = end_of_group(order, home), share, (share + 1) / 2);
        return;
    }
    for (int64_t home = 0; home < order->count; home = end_of_group(order, home))
        for (int end = 0; end < order->ends; end++) order->keys[end * order->count + home] = 0;
    choose_among(order, 0, order->count, fit / 2, fit / 2);
    keep_homes(order);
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
    int64_t count = table->count - FIRST, size = table->count, arrays = 2 * table->cell_count + 1;
    Order order = {.count = count, .scratch = PyMem_RawMalloc(size * (8 * arrays + 9))};
    if ((table->starved |= order.scratch == NULL)) return PyMem_RawFree(order.scratch);
    order.keys = order.scratch + size;
    order.rows = (uint32_t *)(order.scratch + size * arrays), order.homes = order.rows + size;
    order.stays = (uint8_t *)(order.homes + size);
    arrange(table, &order);
    rank(table, &order);
    if (table->groups) choose_in_groups(&order, scale * table->groups, scale * table->fit);
    else choose_among(&order, 0, count, scale * table->fit, scale * table->keep);

    /* Backwards, so that a home covers its items before it is covered. */
    uint8_t *stays = (uint8_t *)order.scratch;
    for (int64_t i = count - 1; i >= 0; i--) {
        int64_t *row = row_of(table, order.rows[i]);
        if (table->groups && order.homes[i] == UNHELD) settle_missed(table, row);
        if ((stays[order.rows[i] - FIRST] = order.stays[i])) continue;
        cover(table, row_of(table, order.homes[i]), row);
        table->dropped = true;
    }
    settle_missed(table, row_of(table, UNHELD));
    compact(table, stays);
    PyMem_RawFree(order.scratch);
}

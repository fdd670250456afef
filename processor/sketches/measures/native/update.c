/* Taking in events: first the rows of a run of them, then one column at a time. */
#include "bag.h"

enum { RUN = 256, BILLION = 1000000000 };

/* The form of a column, as numpy's letter for it; 'w' is two words of billionths. */
typedef struct {
    Py_buffer values, valid; /* either may be empty */
    int form;
} Column;

typedef struct {
    Column each[MOST_CELLS];
    int count;
} Columns;

/* The events of a run that have a value in one column. */
typedef struct {
    int64_t *rows[RUN];
    int32_t events[RUN];
    Wide values[RUN];
    int count;
} Present;

static inline double nearest(double small) { return small + 0x1.8p52 - 0x1.8p52; }

/* A double stands for the decimal of up to 15 digits that gives it, if there is one. */
static inline Wide billionths(double value) {
    double size = fabs(value), scale = BILLION;
    if (size < 1e6) return (int64_t)nearest(value * BILLION);
    if (!(size < 1e15)) {
        if (!(size < 1e20)) return 0; /* Python has refused it */
        return (Wide)value * BILLION + (int64_t)((value - (double)(Wide)value) * BILLION);
    }
    while (size * scale >= 1e15) scale /= 10;
    double digits = nearest(value * scale);
    if (digits / scale == value) return (Wide)(int64_t)digits * (int64_t)(BILLION / scale);
    int64_t whole = (int64_t)value;
    return (Wide)whole * BILLION + (int64_t)nearest((value - whole) * BILLION);
}

static inline uint64_t bucket_of(Wide value) {
    if (value == 0) return ZERO_BUCKET;
    unsigned __int128 size = value < 0 ? -(unsigned __int128)value : (unsigned __int128)value;
    int above = size >> 64 ? 64 - __builtin_clzll(size >> 64) : 0;
    uint64_t word = size >> above;
    int zeros = __builtin_clzll(word), octave = Py_MIN(63 - zeros + above, OCTAVES - 1);
    int32_t leading = word << zeros >> (63 - EDGE_BITS);
    /* A straight line is at most two steps short of the logarithm. */
    int step = (leading - EDGES[0]) * STEPS >> EDGE_BITS;
    step += leading >= EDGES[step + 1];
    step += leading >= EDGES[step + 1];
    int distance = octave * STEPS + step + 1;
    return ZERO_BUCKET + (value < 0 ? -distance : distance);
}

static void select_present(Present *out, Kind kind, const Column *column, int64_t *const *rows,
                           int64_t first, int count) {
    const uint8_t *valid = column->valid.len ? (uint8_t *)column->valid.buf + first : NULL;
    const uint8_t *flags = column->values.buf;
    const double *reals = column->values.buf;
    const int64_t *words = column->values.buf;
    int found = 0;
    for (int i = 0; i < count; i++) {
        out->rows[found] = rows[i], out->events[found] = i;
        bool has = column->form == '?' ? flags[first + i]
                                       : column->form != 'd' || !isnan(reals[first + i]);
        found += has & (!valid || valid[i]);
    }
    out->count = found;
    for (int i = 0; i < found && kind != COUNT; i++) {
        int64_t event = first + out->events[i];
        out->values[i] = column->form == 'd'   ? billionths(reals[event])
                         : column->form == 'w' ? get_wide(words + 2 * event, 0)
                         : kind == DISTINCT    ? words[event]
                                               : (Wide)words[event] * BILLION;
    }
}

static inline void raise_to(int64_t *cell, Wide value) {
    Wide seen = get_wide(cell, SEEN);
    set_wide(cell, SEEN, Py_MAX(seen, value));
}

/* A bag of one word has no address, but a prefetch never faults. */
static inline void prefetch(const int64_t *cell, int64_t at) {
    __builtin_prefetch((void *)((uintptr_t)cell[BAG_PLACE] + at * 8));
}

static void add_to_histograms(Table *table, int at, const Present *present) {
    uint64_t buckets[RUN];
    for (int i = 0; i < present->count; i++) {
        const int64_t *cell = present->rows[i] + at;
        prefetch(cell, cell[BAG] / 2);
        buckets[i] = bucket_of(present->values[i]);
    }
    for (int i = 0; i < present->count; i++)
        count_bucket(table, present->rows[i] + at, buckets[i], 1);
    for (int i = 0; i < present->count; i++)
        count_bucket(table, row_of(table, TOTAL) + at, buckets[i], 1);
}

static void add_to_sets(Table *table, int at, const Present *present) {
    uint64_t hashes[RUN];
    for (int i = 0; i < present->count; i++) {
        int64_t *row = present->rows[i], *cell = row + at;
        hashes[i] = xxh64_word(present->values[i], 8, table->seed);
        int64_t pair = xxh64_word(hashes[i], 8, row[TAG]) >> 1;
        cell[LEAST] = Py_MIN(cell[LEAST], pair);
        prefetch(cell, likely_place(cell, hashes[i]));
    }
    for (int i = 0; i < present->count; i++) add_hash(table, present->rows[i] + at, hashes[i]);
    for (int i = 0; i < present->count; i++) add_hash(table, row_of(table, TOTAL) + at, hashes[i]);
}

static void apply(Table *table, Cell cell, const Present *present, const int8_t *signs) {
    int64_t *total = row_of(table, TOTAL) + cell.at, *const *rows = present->rows;
    int count = present->count, at = cell.at;
    Wide all = is_extreme(cell.kind) ? NOTHING : 0;
    switch (cell.kind) {
    case COUNT:
        for (int i = 0; i < count; i++) {
            int sign = signs ? signs[present->events[i]] : 1;
            rows[i][at + SEEN] += sign, all += sign;
        }
        return put(table, COUNT, total, SEEN, total[SEEN] + all);
    case SUM:
        for (int i = 0; i < count; i++) {
            Wide value = present->values[i];
            if (signs && signs[present->events[i]] < 0) value = -value;
            put(table, SUM, rows[i] + at, SEEN, get_wide(rows[i] + at, SEEN) + value);
            all += value;
        }
        return put(table, SUM, total, SEEN, get_wide(total, SEEN) + all);
    case QUANTILE: return add_to_histograms(table, at, present);
    case DISTINCT: return add_to_sets(table, at, present);
    default:
        for (int i = 0; i < count; i++) {
            Wide value = cell.kind == MINIMUM ? -present->values[i] : present->values[i];
            raise_to(rows[i] + at, value);
            all = Py_MAX(all, value);
        }
        raise_to(total, all);
    }
}

/* Finds or admits the items of up to RUN events, and stops short at a newcomer without room. */
static int find_rows(Table *table, const Items *items, int64_t first, int64_t **rows) {
    int64_t numbers[RUN];
    uint64_t tags[RUN];
    const int64_t *starts = items->starts + first, *ends = items->ends + first;
    int count = 0, most = Py_MIN(RUN, items->count - first);
    for (int i = 0; i < most; i++) {
        tags[i] = xxh64(items->data + starts[i], ends[i] - starts[i], table->seed);
        __builtin_prefetch(table->slots + (tags[i] & (table->slot_count - 1)));
    }
    for (; count < most; count++) {
        const uint8_t *name = items->data + starts[count];
        int64_t length = ends[count] - starts[count];
        if ((numbers[count] = find(table, tags[count], name, length))) continue;
        if (table->count + (table->groups > 0) >= FIRST + table->room) break;
        if (!(numbers[count] = admit(table, tags[count], name, length))) break;
    }
    for (int i = 0; i < count; i++) rows[i] = row_of(table, numbers[i]);
    return count;
}

static void release_columns(Columns *columns) {
    for (int i = 0; i < columns->count; i++) {
        release_buffer(&columns->each[i].values);
        release_buffer(&columns->each[i].valid);
    }
}

static bool suits(Kind kind, const Column *column, Py_ssize_t events) {
    int form = column->form, size = form == '-' ? 0 : form == '?' ? 1 : form == 'w' ? 16 : 8;
    const char *forms = kind == COUNT ? "-?" : kind == DISTINCT ? "q" : "qdw";
    return form && strchr(forms, form) && column->values.len == events * size &&
           (!column->valid.len || column->valid.len == events);
}

PyObject *update(PyObject *Py_UNUSED(module), PyObject *args) {
    ITEMS_LOCALS; BUFFER(signs);
    Columns columns __attribute__((cleanup(release_columns)));
    columns.count = 0;
    PyObject *capsule, *given;
    Table *table;
    if (!PyArg_ParseTuple(args, "Oy*y*y*y*O!", &capsule, &data, &starts, &ends, &signs,
                          &PyTuple_Type, &given) || !(table = table_of(capsule)))
        return NULL;
    if (!view_items(&items, &data, &starts, &ends) || (signs.len && signs.len != items.count) ||
        PyTuple_GET_SIZE(given) != table->cell_count)
        return misfit();
    for (int64_t i = 0; table->groups && i < items.count; i++) {
        const uint8_t *name = items.data + items.starts[i];
        int64_t length = items.ends[i] - items.starts[i];
        if (!is_grouped(name, length) || !is_item(table, name, length)) return misfit();
    }
    for (int i = 0; i < table->cell_count; i++) {
        Column *column = columns.each + i;
        if (!PyArg_Parse(PyTuple_GET_ITEM(given, i), "(Cy*y*)", &column->form, &column->values,
                         &column->valid))
            return NULL;
        columns.count++;
        if (!suits(table->cells[i].kind, column, items.count)) return misfit();
    }
    for (int64_t first = 0; first < items.count && !table->starved;) {
        int64_t *rows[RUN];
        Present present;
        int count = find_rows(table, &items, first, rows);
        for (int i = 0; i < table->cell_count; i++) {
            select_present(&present, table->cells[i].kind, columns.each + i, rows, first, count);
            apply(table, table->cells[i], &present, signs.len ? (int8_t *)signs.buf + first : NULL);
        }
        first += count;
        if (count < RUN && first < items.count) sweep(table, 1);
    }
    return outcome(table);
}

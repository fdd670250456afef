/* A table's memory. */
#include "bag.h"

static const char CAPSULE[] = "hitters.measures";
static const int CELL_WORDS[KINDS] = {
    [COUNT] = 3, [SUM] = 6, [MAXIMUM] = 4, [MINIMUM] = 4, [QUANTILE] = 4, [DISTINCT] = 6};

PyObject *outcome(const Table *table) {
    if (table->starved) return PyErr_NoMemory();
    if (!table->overflowed) Py_RETURN_NONE;
    PyErr_SetString(PyExc_OverflowError, "a measure has passed the limit of its counter: "
                                         "4 * 10^28 for a sum, and 10^15 for a count");
    return NULL;
}

Table *table_of(PyObject *capsule) {
    Table *table = PyCapsule_GetPointer(capsule, CAPSULE);
    return table && (table->starved || table->overflowed) ? (Table *)outcome(table) : table;
}

static void enter(Table *table, int64_t row) {
    uint64_t at = row_of(table, row)[TAG], mask = table->slot_count - 1;
    while (table->slots[at & mask]) at++;
    table->slots[at & mask] = row;
}

/* The block at its new size, or as it was if the table is starved. */
static void *moved(Table *table, void *block, int64_t size) {
    void *found = table->starved ? NULL : PyMem_RawRealloc(block, size);
    table->starved = found == NULL;
    return found ? found : block;
}

bool resize(Table *table, int64_t rows, int64_t names) {
    int64_t slots = 8;
    while (slots < 3 * rows) slots *= 2;
    table->rows = moved(table, table->rows, rows * table->width * sizeof *table->rows);
    table->slots = moved(table, table->slots, slots * sizeof *table->slots);
    table->names = moved(table, table->names, names);
    if (table->starved) return false;
    table->rows_size = rows, table->slot_count = slots, table->names_size = names;
    memset(table->slots, 0, slots * sizeof *table->slots);
    for (int64_t row = FIRST; row < table->count; row++) enter(table, row);
    return true;
}

int64_t admit(Table *table, uint64_t tag, const uint8_t *name, int64_t length) {
    int64_t home = home_of(table, name, length), size = home_length(table, name);
    if (home == UNHELD && size && size < length)
        home = admit(table, xxh64(name, size, table->seed), name, size);
    if (table->count == table->rows_size) {
        int64_t rows = table->count * 3 / 2 + 8, full = FIRST + table->room;
        if (!resize(table, table->count < full ? Py_MIN(rows, full) : rows, table->names_size))
            return 0;
    }
    if (table->names_used + length > table->names_size) {
        table->names_size = (table->names_used + length) * 3 / 2;
        table->names = moved(table, table->names, table->names_size);
    }
    if (table->starved) return 0;
    int64_t *row = row_of(table, table->count);
    memcpy(row, row_of(table, home), table->width * sizeof *row);
    row[TAG] = tag, row[START] = table->names_used, row[LENGTH] = length;
    memcpy(table->names + table->names_used, name, length);
    table->names_used += length;
    enter(table, table->count);
    return table->count++;
}

void free_bags(Table *table, int64_t *row) {
    for (Cell *cell = table->cells; cell < table->cells + table->cell_count; cell++)
        if (has_bag(cell->kind) && row[cell->at + BAG] > 1) resize_bag(table, row + cell->at, 0);
}

static void discard(Table *table) {
    for (int64_t row = 0; row < table->count; row++) free_bags(table, row_of(table, row));
    PyMem_RawFree(table->rows);
    PyMem_RawFree(table->slots);
    PyMem_RawFree(table->names);
    PyMem_RawFree(table);
}

static void destroy(PyObject *capsule) { discard(PyCapsule_GetPointer(capsule, CAPSULE)); }

static void begin_row(const Table *table, int64_t *row) {
    memset(row, 0, table->width * sizeof *row);
    for (const Cell *cell = table->cells; cell < table->cells + table->cell_count; cell++) {
        if (cell->kind == DISTINCT) row[cell->at + LEAST] = INT64_MAX;
        for (int field = SEEN; field <= OVER && is_extreme(cell->kind); field++)
            set_wide(row + cell->at, field, NOTHING);
    }
}

PyObject *create(PyObject *Py_UNUSED(module), PyObject *args) {
    BUFFER(kinds);
    int room, fit, keep, groups;
    unsigned long long seed;
    if (!PyArg_ParseTuple(args, "y*iiiiK", &kinds, &room, &fit, &keep, &groups, &seed)) return NULL;
    if (kinds.len < 1 || kinds.len > MOST_CELLS || keep < 0 || keep > fit || groups < 0 ||
        groups > fit || fit + (groups > 0) >= room)
        return misfit();
    Table made = {.width = HEAD_WORDS, .room = room, .fit = fit, .keep = keep,
                  .groups = groups, .seed = seed};
    for (; made.cell_count < kinds.len; made.cell_count++) {
        uint8_t kind = ((uint8_t *)kinds.buf)[made.cell_count];
        if (kind >= KINDS) return misfit();
        made.cells[made.cell_count] = (Cell){kind, made.width};
        made.width += CELL_WORDS[kind];
    }
    Table *table = PyMem_RawMalloc(sizeof *table);
    if (table == NULL) return PyErr_NoMemory();
    *table = made;
    if (!resize(table, FIRST, 0)) return discard(table), PyErr_NoMemory();
    while (table->count < FIRST) begin_row(table, row_of(table, table->count++));
    PyObject *capsule = PyCapsule_New(table, CAPSULE, destroy);
    if (capsule == NULL) discard(table);
    return capsule;
}

PyObject *sizes(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    Table *table;
    if (!PyArg_ParseTuple(args, "O", &capsule) || !(table = table_of(capsule))) return NULL;
    long long allocated = sizeof *table + 8 * (table->rows_size * table->width + table->bag_words) +
                          table->slot_count * sizeof *table->slots + table->names_size;
    return Py_BuildValue("LiL", (long long)table->count - FIRST, table->width, allocated);
}

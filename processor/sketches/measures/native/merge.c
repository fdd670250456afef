/* Adding one table to another. A side that lacks an item gives its home there. */
#include "bag.h"

static void add_row_to(Table *table, int64_t *row, const int64_t *from) {
    for (Cell *each = table->cells; each < table->cells + table->cell_count; each++) {
        int64_t *cell = row + each->at;
        const int64_t *other = from + each->at;
        switch (each->kind) {
        case COUNT:
            for (int field = SEEN; field <= UNDER; field++)
                put(table, COUNT, cell, field, cell[field] + other[field]);
            break;
        case SUM:
            for (int field = SEEN; field <= UNDER; field++)
                put(table, SUM, cell, field, get_wide(cell, field) + get_wide(other, field));
            break;
        case QUANTILE:
            put(table, QUANTILE, cell, OVER, cell[OVER] + other[OVER]);
            if (other[BAG]) add_histogram(table, cell, other);
            break;
        case DISTINCT:
            put(table, DISTINCT, cell, OVER, cell[OVER] + other[OVER]);
            cell[LEAST] = Py_MIN(cell[LEAST], other[LEAST]);
            cell[MISSED] = Py_MIN(cell[MISSED] + other[MISSED], MOST_EVENTS);
            if (other[BAG]) add_set(table, cell, other);
            break;
        default:
            for (int field = SEEN; field <= OVER; field++)
                set_wide(cell, field, Py_MAX(get_wide(cell, field), get_wide(other, field)));
        }
    }
}

static bool is_alike(const Table *table, const Table *other) {
    return table != other && table->cell_count == other->cell_count && table->seed == other->seed &&
           table->groups == other->groups &&
           memcmp(table->cells, other->cells, table->cell_count * sizeof(Cell)) == 0;
}

/* Adds the other's items, or its homes. Notes which of the first `known` rows it meets. */
static void add_rows_of(Table *table, const Table *other, bool items, bool *met, int64_t known) {
    for (int64_t i = FIRST; i < other->count; i++) {
        const int64_t *row = row_of(other, i);
        const uint8_t *name = other->names + row[START];
        if (is_item(other, name, row[LENGTH]) != items) continue;
        int64_t found = find(table, row[TAG], name, row[LENGTH]);
        if (found < known) met[found] = true;
        if (!found && !(found = admit(table, row[TAG], name, row[LENGTH]))) return;
        add_row_to(table, row_of(table, found), row);
        if (!items) settle_missed(table, row_of(table, found));
    }
}

PyObject *add(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *into, *from;
    Table *table, *other;
    if (!PyArg_ParseTuple(args, "OO", &into, &from) || !(table = table_of(into)) ||
        !(other = table_of(from)))
        return NULL;
    if (!is_alike(table, other)) return misfit();
    int64_t before = table->count;
    bool *met = PyMem_RawCalloc(before, sizeof *met);
    if (met == NULL) return PyErr_NoMemory();
    add_rows_of(table, other, true, met, before); /* first: a newcomer copies its home as it was */
    if (table->groups) add_rows_of(table, other, false, met, before);
    for (int64_t i = FIRST; i < before && other->dropped; i++) {
        if (met[i]) continue;
        int64_t *row = row_of(table, i);
        const uint8_t *name = table->names + row[START];
        add_row_to(table, row, row_of(other, home_of(other, name, row[LENGTH])));
        if (!is_item(table, name, row[LENGTH])) settle_missed(table, row);
    }
    PyMem_RawFree(met);
    for (int i = 0; i < FIRST; i++) add_row_to(table, row_of(table, i), row_of(other, i));
    table->dropped |= other->dropped;
    settle_missed(table, row_of(table, UNHELD));
    return outcome(table);
}

PyObject *trim(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    Table *table;
    unsigned char scale;
    if (!PyArg_ParseTuple(args, "Ob", &capsule, &scale) || !(table = table_of(capsule)))
        return NULL;
    if (table->count - FIRST > scale * table->room) {
        sweep(table, scale);
        resize(table, table->count, table->names_used);
    }
    return outcome(table);
}

/* Adding one table to another. A side that lacks an item gives its unheld row. */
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
           memcmp(table->cells, other->cells, table->cell_count * sizeof(Cell)) == 0;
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
    for (int64_t i = FIRST; i < other->count; i++) {
        const int64_t *row = row_of(other, i);
        const uint8_t *name = other->names + row[START];
        int64_t found = find(table, row[TAG], name, row[LENGTH]);
        met[found] = true;
        if (!found && !(found = admit(table, row[TAG], name, row[LENGTH]))) break;
        add_row_to(table, row_of(table, found), row);
    }
    for (int64_t i = FIRST; i < before && other->dropped; i++)
        if (!met[i]) add_row_to(table, row_of(table, i), row_of(other, UNHELD));
    PyMem_RawFree(met);
    for (int i = 0; i < FIRST; i++) add_row_to(table, row_of(table, i), row_of(other, i));
    table->dropped |= other->dropped;
    settle_missed(table);
    return outcome(table);
}

PyObject *trim(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    Table *table;
    unsigned char scale;
    if (!PyArg_ParseTuple(args, "Ob", &capsule, &scale) || !(table = table_of(capsule))) return NULL;
    if (table->count - FIRST > scale * table->room) {
        sweep(table, scale);
        resize(table, table->count, table->names_used);
    }
    return outcome(table);
}

/* A table as plain arrays: its rows without places and hashes of names, its names, and for each
 * cell the words of its bags, row after row. */
#include "bag.h"

static PyObject *flat_bags(const Table *table, Cell cell) {
    int64_t size = 0, rows = has_bag(cell.kind) ? table->count : 0;
    for (int64_t i = 0; i < rows; i++) size += row_of(table, i)[cell.at + BAG];
    PyObject *result = PyBytes_FromStringAndSize(NULL, size * 8);
    char *out = result ? PyBytes_AS_STRING(result) : NULL;
    for (int64_t i = 0; out && i < rows; i++) {
        const int64_t *bag = row_of(table, i) + cell.at;
        memcpy(out, words_of(bag), bag[BAG] * 8);
        out += bag[BAG] * 8;
    }
    return result;
}

PyObject *flatten(PyObject *Py_UNUSED(module), PyObject *args) {
    BUFFER(rows);
    PyObject *capsule, *bags;
    Table *table;
    int covering;
    if (!PyArg_ParseTuple(args, "Ow*p", &capsule, &rows, &covering) || !(table = table_of(capsule)))
        return NULL;
    if (rows.len != table->count * table->width * 8) return misfit();
    memcpy(rows.buf, table->rows, rows.len);
    for (int64_t i = 0; i < table->count; i++) {
        int64_t *row = (int64_t *)rows.buf + i * table->width;
        if (covering && i >= FIRST && !is_item(table, table->names + row[START], row[LENGTH]))
            cover(table, rows.buf, row);
        row[TAG] = row[START] = 0;
        for (Cell *cell = table->cells; cell < table->cells + table->cell_count; cell++)
            if (has_bag(cell->kind)) row[cell->at + BAG_PLACE] = 0;
    }
    if (covering) settle_missed(table, rows.buf);
    if (!(bags = PyList_New(table->cell_count))) return NULL;
    for (int i = 0; i < table->cell_count; i++) {
        PyObject *words = flat_bags(table, table->cells[i]);
        if (words == NULL) return Py_DECREF(bags), NULL;
        PyList_SET_ITEM(bags, i, words);
    }
    return Py_BuildValue("y#NN", table->names, (Py_ssize_t)table->names_used, bags,
                         PyBool_FromLong(table->dropped));
}

static bool is_sound_bag(Kind kind, const int64_t *cell) {
    const uint64_t *words = words_of(cell);
    uint64_t seen = 0, mask = kind == QUANTILE ? COUNT_MASK : 0;
    if (kind == DISTINCT && cell[BAG] == DENSE) {
        uint8_t highest = 0;
        for (int i = 0; i < DENSE * 8; i++) highest = Py_MAX(highest, ((uint8_t *)words)[i]);
        return highest > 0 && highest <= 65 - REGISTER_BITS && cell[SEEN] > MOST_EXACT;
    }
    for (int64_t i = 0; i < cell[BAG]; i++) {
        if (i && (words[i] & ~mask) <= words[i - 1]) return false;
        if (mask && (!(words[i] & mask) || words[i] >> COUNT_BITS >= BUCKETS)) return false;
        seen += mask ? words[i] & mask : 1;
    }
    return seen == (uint64_t)cell[SEEN];
}

/* A home has seen nothing, and the total has missed nothing. Nor has any row before the
 * first was dropped. */
static bool is_sound_cell(const Table *table, Kind kind, const int64_t *cell, int64_t row) {
    const int64_t *head = row_of(table, row);
    bool home = row == UNHELD ||
                (row >= FIRST && !is_item(table, table->names + head[START], head[LENGTH]));
    Wide none = is_extreme(kind) ? NOTHING : 0;
    for (int field = SEEN; field <= (kind <= SUM ? UNDER : OVER); field++) {
        Wide value = get(kind, cell, field);
        bool blank = field == SEEN ? home : row == TOTAL || !table->dropped;
        if (!is_within(kind, value) || (field != SEEN && value < none) || (blank && value != none))
            return false;
    }
    return kind != DISTINCT ||
           (cell[LEAST] >= 0 && cell[MISSED] >= 0 && cell[MISSED] <= MOST_EVENTS);
}

/* Fills one cell of every row. */
static bool restore_cell(Table *table, Cell cell, int words, const int64_t *rows, PyObject *bags) {
    const char *next = PyBytes_AS_STRING(bags);
    int64_t left = PyBytes_GET_SIZE(bags), most = cell.kind == QUANTILE ? BUCKETS : DENSE;
    for (int64_t i = 0; i < table->count; i++) {
        const int64_t *from = rows + i * table->width + cell.at;
        int64_t *into = row_of(table, i) + cell.at;
        if (!is_sound_cell(table, cell.kind, from, i)) return false;
        memcpy(into, from, words * sizeof *into);
        if (!has_bag(cell.kind)) continue;
        into[BAG] = into[BAG_PLACE] = 0;
        int64_t size = from[BAG];
        if (size < 0 || size > most || size * 8 > left || !resize_bag(table, into, size))
            return false;
        memcpy(words_of(into), next, size * 8);
        next += size * 8, left -= size * 8;
        if (!is_sound_bag(cell.kind, into)) return false;
    }
    return left == 0;
}

static bool restore_names(Table *table, const int64_t *rows, int64_t count,
                          const Py_buffer *names) {
    if (rows[LENGTH] || rows[table->width + LENGTH] || !resize(table, count, names->len))
        return false;
    for (int64_t i = FIRST; i < count; i++) {
        int64_t length = rows[i * table->width + LENGTH];
        if (length < 0 || length > names->len - table->names_used) return false;
        const uint8_t *name = (uint8_t *)names->buf + table->names_used;
        if (table->groups && (!is_grouped(name, length) ||
                              (is_item(table, name, length) && !home_of(table, name, length))))
            return false;
        uint64_t tag = xxh64(name, length, table->seed);
        if (find(table, tag, name, length) || !admit(table, tag, name, length)) return false;
    }
    return table->names_used == names->len;
}

PyObject *restore(PyObject *Py_UNUSED(module), PyObject *args) {
    BUFFER(rows); BUFFER(names);
    PyObject *capsule, *bags;
    Table *table;
    int dropped;
    if (!PyArg_ParseTuple(args, "Oy*y*O!p", &capsule, &rows, &names, &PyList_Type, &bags,
                          &dropped) || !(table = table_of(capsule)))
        return NULL;
    int64_t count = rows.len / 8 / table->width;
    if (table->count != FIRST || table->bag_words || count < FIRST ||
        rows.len != count * table->width * 8 || PyList_GET_SIZE(bags) != table->cell_count)
        return misfit();
    table->dropped = dropped;
    bool sound = restore_names(table, rows.buf, count, &names);
    for (int i = 0; sound && i < table->cell_count; i++) {
        Cell cell = table->cells[i];
        int end = i + 1 < table->cell_count ? table->cells[i + 1].at : table->width;
        PyObject *words = PyList_GET_ITEM(bags, i);
        sound = PyBytes_Check(words) && restore_cell(table, cell, end - cell.at, rows.buf, words);
    }
    return table->starved ? outcome(table) : PyBool_FromLong(sound);
}

/* A table of groups as flat arrays, and such arrays added to one. */
#include "groups.h"

/* The bounds of whatever has no entry: a group's total, and an item of such a group. */
typedef struct {
    int64_t total, total_below, item, item_below;
} Floors;

typedef struct {
    uint8_t *names;
    int64_t *cells, columns, size;
    int64_t next, start; /* the next column, and where its name begins */
} Flat;

#define CELL(flat, row) (flat)->cells[(row) * (flat)->columns + (flat)->next]

static Flat view_flat(Py_buffer *names, Py_buffer *cells, int rows) {
    return (Flat){names->buf, cells->buf, cells->len / 8 / rows, names->len, 0, 0};
}

static bool has_next(const Flat *flat, int64_t length) {
    return flat->next < flat->columns && length >= 0 && length <= flat->size - flat->start;
}

static void advance(Flat *flat) {
    flat->start += CELL(flat, LENGTH);
    flat->next++;
}

static bool put(Flat *flat, const Table *table, const Entry *entry) {
    if (!has_next(flat, entry->length)) return false;
    memcpy(flat->names + flat->start, table->names + entry->start, entry->length);
    CELL(flat, LENGTH) = entry->length;
    CELL(flat, SEEN) = entry->seen;
    CELL(flat, UNDER) = entry->under;
    CELL(flat, OVER) = entry->over;
    return true;
}

#define FLAT_BUFFERS BUFFER(floors); BUFFER(names); BUFFER(cells); BUFFER(words); BUFFER(entries)
#define FLAT_ARGUMENTS view_groups, &groups, &floors, &names, &cells, &words, &entries

PyObject *groups_flatten(PyObject *Py_UNUSED(module), PyObject *args) {
    FLAT_BUFFERS;
    Groups *groups;
    if (!PyArg_ParseTuple(args, "O&w*w*w*w*w*", FLAT_ARGUMENTS)) return NULL;
    if (floors.len != sizeof(Floors)) return misfit();
    const Table *totals = &groups->totals;
    Flat outer = view_flat(&names, &cells, GROUP_ROWS);
    Flat inner = view_flat(&words, &entries, ITEM_ROWS);
    *(Floors *)floors.buf =
        (Floors){totals->head.floor, totals->head.floor_below, groups->floor, groups->floor_below};
    for (int64_t i = 0; i < totals->head.count; i++, advance(&outer)) {
        const Table *list = groups->lists + i;
        if (!put(&outer, totals, totals->entries + i)) return misfit();
        CELL(&outer, COUNT) = list->head.count;
        CELL(&outer, FLOOR) = list->head.floor;
        CELL(&outer, FLOOR_BELOW) = list->head.floor_below;
        for (int64_t j = 0; j < list->head.count; j++, advance(&inner)) {
            if (!put(&inner, list, list->entries + j)) return misfit();
            CELL(&inner, CREDIT) = list->entries[j].credit;
        }
    }
    Py_RETURN_NONE;
}

/* What a table gets from a part that holds none of its names. */
static void widen(Table *table, int64_t floor, int64_t floor_below) {
    if (!floor && !floor_below) return;
    table->head.floor += floor;
    table->head.floor_below += floor_below;
    for (int64_t i = 0; i < table->head.count; i++) {
        table->entries[i].over += floor;
        table->entries[i].under += floor_below;
    }
}

/* Takes back the floors that `widen` gave, since the part holds this name after all. */
static void add_column(Entry *entry, const Flat *flat, int64_t floor, int64_t floor_below) {
    entry->seen += CELL(flat, SEEN);
    /* Unsigned, since damaged bytes that hold a name twice are refused only afterwards. */
    entry->over += (uint64_t)(CELL(flat, OVER) - floor);
    entry->under += (uint64_t)(CELL(flat, UNDER) - floor_below);
}

/* The next column's name, as the only one of some items. `end` must outlive them. */
static bool next_name(const Flat *flat, Items *name, int64_t *end) {
    if (!has_next(flat, 0) || !has_next(flat, CELL(flat, LENGTH))) return false;
    *end = flat->start + CELL(flat, LENGTH);
    *name = (Items){flat->names, &flat->start, end, flat->size, 1};
    return true;
}

PyObject *groups_add(PyObject *Py_UNUSED(module), PyObject *args) {
    FLAT_BUFFERS;
    Groups *groups;
    int deletions;
    if (!PyArg_ParseTuple(args, "O&y*y*y*y*y*p", FLAT_ARGUMENTS, &deletions)) return NULL;
    if (floors.len != sizeof(Floors)) return misfit();
    const Floors part = *(Floors *)floors.buf;
    Flat outer = view_flat(&names, &cells, GROUP_ROWS);
    Flat inner = view_flat(&words, &entries, ITEM_ROWS);
    groups->deletions |= deletions;
    groups->floor += part.item;
    groups->floor_below += part.item_below;
    widen(&groups->totals, part.total, part.total_below);
    for (int64_t i = 0; i < groups->totals.head.count; i++)
        widen(groups->lists + i, part.item, part.item_below);
    Items name;
    for (int64_t end; outer.next < outer.columns; advance(&outer)) {
        if (!next_name(&outer, &name, &end)) return misfit();
        int64_t at = group_of(groups, &name, 0, name_tag(&name, 0));
        if (at < 0) return PyErr_NoMemory();
        add_column(groups->totals.entries + at, &outer, part.total, part.total_below);
        Table *list = groups->lists + at;
        int64_t floor = CELL(&outer, FLOOR), floor_below = CELL(&outer, FLOOR_BELOW);
        widen(list, floor - part.item, floor_below - part.item_below);
        for (int64_t left = CELL(&outer, COUNT); left > 0; left--, advance(&inner)) {
            if (!next_name(&inner, &name, &end)) return misfit();
            Entry *entry = item_of(list, &name, 0, name_tag(&name, 0), item_limit(groups));
            if (entry == NULL) return PyErr_NoMemory();
            add_column(entry, &inner, floor, floor_below);
            entry->credit += CELL(&inner, CREDIT);
        }
    }
    take_stock(groups);
    Py_RETURN_NONE;
}

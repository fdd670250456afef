/* The memory of a table of groups, which grows as it fills. */
#include "groups.h"

static const char CAPSULE[] = "hitters.groups";

static bool resize(void *array, int64_t bytes) {
    void *moved = PyMem_RawRealloc(*(void **)array, bytes);
    if (moved != NULL) *(void **)array = moved;
    return moved != NULL;
}

static int64_t with_spare(int64_t entries) { return entries + entries / 4 + 1; }

/* Doubles up to the one entry past `limit`. Borrowed room comes in smaller steps, so that memory
 * stays near what the budget counts. */
static int64_t next_room(const Table *table, int64_t limit) {
    int64_t room = table->room;
    if (table->head.count < room) return room;
    return room <= limit ? Py_MIN(Py_MAX(4, 2 * room), limit + 1) : with_spare(room);
}

/* If memory runs out, the table stays whole. */
static bool set_room(Table *table, int64_t room) {
    int64_t slots = INT64_C(1) << (64 - __builtin_clzll(SLOTS_PER_ENTRY * room - 1));
    if (room > INT32_MAX || !resize(&table->entries, room * sizeof(Entry))) return false;
    table->room = Py_MIN(table->room, room);
    if (slots != table->slot_count) {
        if (!resize(&table->slots, slots * sizeof *table->slots)) return false;
        table->slot_count = slots;
        table->shift = __builtin_clzll(slots) + 1;
        for (int64_t i = 0, count = vacate(table); i < count; i++) retain(table, table->entries[i]);
    }
    table->room = room;
    return true;
}

static bool set_names(Table *table, int64_t size) {
    if (!resize(&table->names, size)) return false;
    table->names_size = size;
    return true;
}

bool grow_list(Table *table, int64_t length, int64_t limit) {
    int64_t names = table->head.names_used + length + NAME_SLACK, room = next_room(table, limit);
    if (names > table->names_size && !set_names(table, Py_MAX(names + names / 2, 64))) return false;
    return room == table->room || set_room(table, room);
}

/* A failure only leaves the list larger. */
void shrink_list(Table *list, int64_t limit) {
    int64_t room = Py_MAX(list->head.count, limit) + 1;
    if (list->room <= 2 * room) return;
    int64_t names = list->names_size / list->room * room;
    set_names(list, Py_MAX(names, list->head.names_used + NAME_SLACK));
    set_room(list, room);
}

bool grow_totals(Groups *groups, int64_t length) {
    int64_t before = groups->totals.room, room = next_room(&groups->totals, group_limit(groups));
    if (!resize(&groups->lists, room * sizeof(Table)) ||
        !resize(&groups->large, room * sizeof *groups->large))
        return false;
    memset(groups->lists + before, 0, (room - before) * sizeof(Table));
    return grow_list(&groups->totals, length, group_limit(groups));
}

void release_list(Table *list) {
    PyMem_RawFree(list->entries);
    PyMem_RawFree(list->slots);
    PyMem_RawFree(list->names);
    *list = (Table){0};
}

static void destroy(PyObject *capsule) {
    Groups *groups = PyCapsule_GetPointer(capsule, CAPSULE);
    for (int64_t i = 0; i < groups->totals.room; i++) release_list(groups->lists + i);
    release_list(&groups->totals);
    PyMem_RawFree(groups->lists);
    PyMem_RawFree(groups->large);
    PyMem_RawFree(groups);
}

PyObject *groups_new(PyObject *Py_UNUSED(module), PyObject *args) {
    int kept, counters;
    if (!PyArg_ParseTuple(args, "ii", &kept, &counters)) return NULL;
    if (kept < 1 || counters < 1) return misfit();
    Groups *groups = PyMem_RawMalloc(sizeof *groups);
    if (groups == NULL) return PyErr_NoMemory();
    *groups = (Groups){.kept = kept, .counters = counters};
    PyObject *capsule = PyCapsule_New(groups, CAPSULE, destroy);
    if (capsule == NULL) PyMem_RawFree(groups);
    return capsule;
}

int view_groups(PyObject *capsule, void *out) {
    Groups *groups = *(Groups **)out = PyCapsule_GetPointer(capsule, CAPSULE);
    if (groups != NULL && groups->busy) {
        PyErr_SetString(PyExc_RuntimeError, "another thread is updating these groups");
        return 0;
    }
    return groups != NULL;
}

static int64_t allocated(const Table *table) {
    return table->room * sizeof(Entry) + table->slot_count * sizeof *table->slots +
           table->names_size;
}

PyObject *groups_sizes(PyObject *Py_UNUSED(module), PyObject *args) {
    Groups *groups;
    if (!PyArg_ParseTuple(args, "O&", view_groups, &groups)) return NULL;
    const Table *totals = &groups->totals;
    long long items = 0, names = 0;
    long long bytes = allocated(totals) + totals->room * (sizeof(Table) + sizeof *groups->large);
    for (int64_t i = 0; i < totals->room; i++) {
        items += groups->lists[i].head.count;
        names += groups->lists[i].head.names_used;
        bytes += allocated(groups->lists + i);
    }
    return Py_BuildValue("LLLLL", (long long)totals->head.count, (long long)totals->head.names_used,
                         items, names, bytes);
}

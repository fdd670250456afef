/* Updating and reading the signed table. */
#include "table.h"

bool view_table(Table *table, Py_buffer *head, Py_buffer *entries, Py_buffer *slots,
                Py_buffer *names, const unsigned long long *seed) {
    int64_t slot_count = slots->len / 4, room = entries->len / sizeof(Entry);
    if (head->len != sizeof(Head) || room < 1 || slot_count < SLOTS_PER_ENTRY * room ||
        (slot_count & (slot_count - 1)))
        return false;
    *table = (Table){*(Head *)head->buf, entries->buf, slots->buf, names->buf, room,
                     slot_count,         names->len,   __builtin_clzll(slot_count) + 1, *seed};
    return table->head.count >= 0 && table->head.count <= room;
}

static Spill view_spill(Py_buffer *buffer, bool weightless_too) {
    uint64_t *out = buffer->buf;
    Py_ssize_t room = buffer->len / 24;
    return (Spill){out, out + room, (int64_t *)out + 2 * room, 0, weightless_too};
}

/* Returns the first update not taken: the end, unless the arrays ran out of room.
 * `dipped` turns negative if an upper bound does. */
static inline __attribute__((always_inline)) Py_ssize_t
update(Table *shared, const Items items, const int64_t *deltas, Py_ssize_t i, int64_t counters,
       int64_t limit, Spill *spill, bool deletions, int64_t *dipped) {
    Table table = *shared; /* a copy that no store can alias stays in registers */
    Head *head = &table.head;
    int64_t uppers = 0;
    for (; i < items.count; i++) {
        int64_t delta = deltas[i], deleted = deletions ? -delta & delta >> 63 : 0;
        if (delta == 0) continue;
        int64_t length = items.ends[i] - items.starts[i];
        const uint8_t *item = items.data + items.starts[i];
        uint64_t tag = tag_of(&items, i, length, table.seed);
        uint32_t *slot = probe(&table, tag, item, length);
        if (*slot) {
            Entry *entry = table.entries + (*slot - 1);
            entry->seen += delta;
            entry->credit += deleted;
            if (deletions) uppers |= entry->seen + entry->over;
            continue;
        }
        if (!has_room(&table, length)) break;
        admit(&table, slot, item,
              (Entry){tag, length, 0, delta, head->floor_below, head->floor, deleted});
        if (deletions) uppers |= delta + head->floor;
        if (head->count > limit) {
            shared->head = *head;
            sweep(shared, counters, (counters + 1) / 2, spill);
            *head = shared->head;
        }
    }
    shared->head = *head;
    *dipped = uppers;
    return i;
}

PyObject *table_update(PyObject *Py_UNUSED(module), PyObject *args) {
    TABLE_LOCALS; ITEMS_LOCALS; BUFFER(deltas); BUFFER(spilled);
    int deletions, weightless_too;
    Py_ssize_t at, counters, limit;
    if (!PyArg_ParseTuple(args, TABLE_FORMAT "y*y*y*y*nnnppw*", TABLE_ARGUMENTS, &data, &starts,
                          &ends, &deltas, &at, &counters, &limit, &deletions, &weightless_too,
                          &spilled))
        return NULL;
    if (!view_table(&table, TABLE_ARGUMENTS) || !view_items(&items, &data, &starts, &ends) ||
        deltas.len != starts.len || at < 0 || counters < 1 ||
        spilled.len / 24 < table.head.count + items.count - at)
        return misfit();
    Spill spill = view_spill(&spilled, weightless_too);
    int64_t dipped;
    Py_BEGIN_ALLOW_THREADS
    at = deletions ? update(&table, items, deltas.buf, at, counters, limit, &spill, true, &dipped)
                   : update(&table, items, deltas.buf, at, counters, limit, &spill, false, &dipped);
    Py_END_ALLOW_THREADS
    *(Head *)head.buf = table.head;
    return Py_BuildValue("nLO", at, (long long)spill.count, dipped < 0 ? Py_True : Py_False);
}

PyObject *table_sweep(PyObject *Py_UNUSED(module), PyObject *args) {
    TABLE_LOCALS; BUFFER(spilled);
    Py_ssize_t counters;
    if (!PyArg_ParseTuple(args, TABLE_FORMAT "nw*", TABLE_ARGUMENTS, &counters, &spilled))
        return NULL;
    if (!view_table(&table, TABLE_ARGUMENTS) || counters < 1 || spilled.len / 24 < table.head.count)
        return misfit();
    Spill spill = view_spill(&spilled, false);
    sweep(&table, counters, counters, &spill);
    *(Head *)head.buf = table.head;
    return PyLong_FromLongLong(spill.count);
}

PyObject *table_index(PyObject *Py_UNUSED(module), PyObject *args) {
    TABLE_LOCALS;
    if (!PyArg_ParseTuple(args, TABLE_FORMAT, TABLE_ARGUMENTS)) return NULL;
    if (!view_table(&table, TABLE_ARGUMENTS)) return misfit();
    for (int64_t i = 0, count = vacate(&table); i < count; i++) retain(&table, table.entries[i]);
    Py_RETURN_NONE;
}

PyObject *table_find(PyObject *Py_UNUSED(module), PyObject *args) {
    TABLE_LOCALS; ITEMS_LOCALS; BUFFER(found);
    int admitting;
    if (!PyArg_ParseTuple(args, TABLE_FORMAT "y*y*y*pw*", TABLE_ARGUMENTS, &data, &starts, &ends,
                          &admitting, &found))
        return NULL;
    if (!view_table(&table, TABLE_ARGUMENTS) || !view_items(&items, &data, &starts, &ends) ||
        found.len != starts.len)
        return misfit();
    for (Py_ssize_t i = 0; i < items.count; i++) {
        int64_t length = items.ends[i] - items.starts[i];
        const uint8_t *item = items.data + items.starts[i];
        uint64_t tag = tag_of(&items, i, length, table.seed);
        uint32_t *slot = probe(&table, tag, item, length);
        if (admitting && !*slot) {
            if (!has_room(&table, length)) return misfit();
            admit(&table, slot, item,
                  (Entry){tag, length, 0, 0, table.head.floor_below, table.head.floor, 0});
            *(Head *)head.buf = table.head;
        }
        ((int64_t *)found.buf)[i] = (int64_t)*slot - 1;
    }
    Py_RETURN_NONE;
}

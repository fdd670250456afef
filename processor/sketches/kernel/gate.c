/* The gated table, for streams in which no count ever dips below zero. gate.py has the invariants.
 * Cells are added as unsigned, which keeps a broken promise from being undefined behaviour. */
#include "table.h"

typedef struct {
    GateHead head;
    int64_t *cells, width, depth;
    const Row *rows;
} Gate;

#define GATE_LOCALS TABLE_LOCALS; BUFFER(gate_head); BUFFER(cells); BUFFER(rows); Gate gate
#define GATE_FORMAT TABLE_FORMAT "w*w*y*"
#define GATE_ARGUMENTS TABLE_ARGUMENTS, &gate_head, &cells, &rows

static bool view_gate(Gate *gate, Py_buffer *gate_head, Py_buffer *cells, Py_buffer *rows) {
    int64_t depth = rows->len / sizeof(Row), width = depth ? cells->len / 8 / depth : 0;
    if (gate_head->len != sizeof(GateHead) || depth > MAX_DEPTH || width < 1 || width > UINT32_MAX)
        return false;
    *gate = (Gate){*(GateHead *)gate_head->buf, cells->buf, width, depth, rows->buf};
    return true;
}

/* Finds an item's cell in each row, and returns the least of them. */
static inline int64_t locate(const Gate *gate, uint64_t fingerprint, int64_t **found) {
    int64_t least = INT64_MAX, *row = gate->cells;
    for (int64_t r = 0; r < gate->depth; r++, row += gate->width) {
        found[r] = row + column(row_hash(gate->rows[r], fingerprint), gate->width);
        least = Py_MIN(least, *found[r]);
    }
    return least;
}

static inline void add(const Gate *gate, int64_t **found, int64_t delta) {
    for (int64_t r = 0, depth = gate->depth; r < depth; r++)
        *found[r] = (uint64_t)*found[r] + delta;
}

/* Raises the bar until at most `counters` entries are above it, and drops the rest. */
static void sweep_gate(Table *table, Gate *gate, int64_t counters) {
    int64_t *found[MAX_DEPTH], count = table->head.count;
    Scratch *uppers = (Scratch *)table->slots;
    for (int64_t i = 0; i < count; i++) {
        Entry *entry = table->entries + i;
        int64_t least = locate(gate, fingerprint_of(entry->tag, entry->length, table->seed), found);
        entry->over = Py_MIN(entry->over, least);
        uppers[i] = entry->seen + entry->over;
    }
    int64_t bar = gate->head.bar = level_for(uppers, count, gate->head.bar, counters);
    table->head.floor = Py_MAX(table->head.floor, bar);
    vacate(table);
    for (int64_t i = 0; i < count; i++) {
        Entry entry = table->entries[i];
        if (entry.seen + entry.over > bar) {
            retain(table, entry);
        } else if (entry.seen) {
            locate(gate, fingerprint_of(entry.tag, entry.length, table->seed), found);
            add(gate, found, entry.seen);
        }
    }
}

/* Lets the floor fall to the largest cell of any row, and the bar while few entries clear it. */
static void review(Table *table, Gate *gate, int64_t counters) {
    Head *head = &table->head;
    for (int64_t r = 0; r < gate->depth; r++) {
        const int64_t *row = gate->cells + r * gate->width;
        int64_t largest = 0;
        for (int64_t c = 0; c < gate->width && largest < head->floor; c++)
            largest = Py_MAX(largest, row[c]);
        head->floor = Py_MIN(head->floor, largest);
    }
    int64_t bar = Py_MIN(gate->head.bar, head->floor), above = 0;
    for (int64_t i = 0; i < head->count; i++)
        above += table->entries[i].seen + table->entries[i].over > bar;
    gate->head.bar = above <= counters / 8 ? bar / 2 : bar;
    gate->head.countdown = gate->head.period;
}

/* Returns the first update not taken, or -1 if one of them disproved the promise. */
static Py_ssize_t update(Table *table, Gate *gate, const Items items, const int64_t *deltas,
                         Py_ssize_t i, int64_t counters, int64_t limit) {
    int64_t *found[MAX_DEPTH];
    for (; i < items.count; i++) {
        int64_t delta = deltas[i], length = items.ends[i] - items.starts[i];
        if (delta == 0) continue;
        const uint8_t *item = items.data + items.starts[i];
        uint64_t tag = tag_of(&items, i, length, table->seed);
        uint32_t *slot = probe(table, tag, item, length);
        if (*slot) {
            Entry *entry = table->entries + (*slot - 1);
            if ((entry->seen += delta) < 0) {
                /* What came before the entry is being deleted, and that is in the cells. */
                int64_t least = locate(gate, fingerprint_of(tag, length, table->seed), found);
                entry->over = Py_MIN(entry->over, least) + entry->seen;
                if (entry->over < 0) return -1;
                add(gate, found, entry->seen);
                entry->seen = 0;
            }
        } else {
            int64_t least = locate(gate, fingerprint_of(tag, length, table->seed), found);
            int64_t over = Py_MIN(least, table->head.floor);
            if (over + delta < 0) return -1;
            if ((delta < 0) | (over + delta <= gate->head.bar)) {
                add(gate, found, delta);
            } else {
                if (!has_room(table, length)) break;
                admit(table, slot, item, (Entry){tag, length, 0, delta, 0, over, 0});
                if (table->head.count > limit) sweep_gate(table, gate, counters);
            }
        }
        if (--gate->head.countdown <= 0) review(table, gate, counters);
    }
    return i;
}

PyObject *gate_update(PyObject *Py_UNUSED(module), PyObject *args) {
    GATE_LOCALS; ITEMS_LOCALS; BUFFER(deltas);
    Py_ssize_t at, counters, limit;
    if (!PyArg_ParseTuple(args, GATE_FORMAT "y*y*y*y*nnn", GATE_ARGUMENTS, &data, &starts, &ends,
                          &deltas, &at, &counters, &limit))
        return NULL;
    if (!view_table(&table, TABLE_ARGUMENTS) || !view_gate(&gate, &gate_head, &cells, &rows) ||
        !view_items(&items, &data, &starts, &ends) || deltas.len != starts.len || at < 0 ||
        counters < 1)
        return misfit();
    Py_BEGIN_ALLOW_THREADS
    at = update(&table, &gate, items, deltas.buf, at, counters, limit);
    Py_END_ALLOW_THREADS
    *(Head *)head.buf = table.head;
    *(GateHead *)gate_head.buf = gate.head;
    return PyLong_FromSsize_t(at);
}

PyObject *gate_sweep(PyObject *Py_UNUSED(module), PyObject *args) {
    GATE_LOCALS;
    Py_ssize_t counters;
    if (!PyArg_ParseTuple(args, GATE_FORMAT "n", GATE_ARGUMENTS, &counters)) return NULL;
    if (!view_table(&table, TABLE_ARGUMENTS) || !view_gate(&gate, &gate_head, &cells, &rows) ||
        counters < 1)
        return misfit();
    sweep_gate(&table, &gate, counters);
    *(Head *)head.buf = table.head;
    *(GateHead *)gate_head.buf = gate.head;
    Py_RETURN_NONE;
}

/* A table of groups, in which each entry owns a signed table of items.
 *
 * Hundreds of tables grow each at its own pace, so here alone the kernel owns memory. Python holds
 * it through a capsule. */
#ifndef HITTERS_GROUPS_H
#define HITTERS_GROUPS_H

#include "table.h"

typedef struct {
    Table totals; /* an entry for each group that is held */
    Table *lists; /* one for each entry that `totals` has room for; the unused ones are empty */
    int64_t floor, floor_below; /* of every item of every group that is not held */
    int64_t kept, counters;
    int64_t held;    /* the entries of all lists */
    uint32_t *large; /* the numbers of the lists past `item_limit`, in an order that never matters */
    int64_t large_count;
    int64_t freed; /* entries swept out since the lists last shrank, which affects no count */
    bool deletions; /* there has been one, which gives every table more room */
    bool busy;      /* an update runs without the GIL */
} Groups;

/* A flat array has a row for each of these, and a column for each item or group. */
enum { LENGTH, SEEN, UNDER, OVER, CREDIT, ITEM_ROWS };
enum { COUNT = CREDIT, FLOOR, FLOOR_BELOW, GROUP_ROWS };

/* Converts an argument, for the format "O&". */
int view_groups(PyObject *capsule, void *groups);

/* The most entries that a table of so many counters holds between updates. */
static inline int64_t limit_for(const Groups *groups, int64_t counters) {
    return groups->deletions ? most_entries(counters) : counters;
}

static inline int64_t group_limit(const Groups *groups) { return limit_for(groups, groups->kept); }

/* A list of no more entries is never swept. A longer one borrows from the budget. */
static inline int64_t item_limit(const Groups *groups) {
    return limit_for(groups, groups->counters);
}

/* The counters of a table whose limit is about this many entries, and no fewer than a list's. */
static inline int64_t counters_for(const Groups *groups, int64_t entries) {
    return Py_MAX(groups->counters, groups->deletions ? 2 * entries / 5 : entries);
}

/* The most entries of all lists between updates. Beyond it, some list is past `item_limit`. */
static inline int64_t budget(const Groups *groups) {
    return Py_MAX(groups->kept, groups->totals.head.count) * item_limit(groups);
}

/* Works out `held` and `large` from the lists. They are never stored. */
void take_stock(Groups *groups);

/* These sweep the longest lists until the budget is no longer overdrawn. One leaves room for
 * more updates, and the other keeps as much of a sum as it can. */
void free_budget(Groups *groups);
void fit_budget(Groups *groups);

/* Make room for one more entry with a name of this length. False if memory ran out. */
bool grow_list(Table *list, int64_t length, int64_t limit);
bool grow_totals(Groups *groups, int64_t length);

/* Gives back its spare room, if it has more than twice what it needs or has to itself. */
void shrink_list(Table *list, int64_t limit);

/* Frees the arrays, and leaves an empty table. */
void release_list(Table *list);

/* The entry of name i, or -1. A table may have no arrays yet. */
static inline int64_t find(const Table *table, const Items *names, Py_ssize_t i, uint64_t tag) {
    if (table->head.count == 0) return -1;
    const uint8_t *name = names->data + names->starts[i];
    return (int64_t)*probe(table, tag, name, names->ends[i] - names->starts[i]) - 1;
}

static inline uint64_t name_tag(const Items *names, Py_ssize_t i) {
    return tag_of(names, i, names->ends[i] - names->starts[i], 0);
}

/* A name that was not held has the floors as its bounds. */
static inline Entry newcomer(const Table *table, uint64_t tag, int64_t length) {
    return (Entry){tag, length, 0, 0, table->head.floor_below, table->head.floor, 0};
}

/* The number of group i, which is admitted if need be. -1 if memory ran out. */
static inline int64_t group_of(Groups *groups, const Items *names, Py_ssize_t i, uint64_t tag) {
    Table *totals = &groups->totals;
    int64_t at = find(totals, names, i, tag), length = names->ends[i] - names->starts[i];
    if (at >= 0) return at;
    if (!has_room(totals, length) && !grow_totals(groups, length)) return -1;
    const uint8_t *name = names->data + names->starts[i];
    at = totals->head.count;
    admit(totals, probe(totals, tag, name, length), name, newcomer(totals, tag, length));
    groups->lists[at].head = (Head){0, 0, groups->floor, groups->floor_below};
    return at;
}

/* The entry of item i, which is admitted if need be. NULL if memory ran out. */
static inline Entry *item_of(Table *list, const Items *items, Py_ssize_t i, uint64_t tag,
                             int64_t limit) {
    const uint8_t *name = items->data + items->starts[i];
    int64_t length = items->ends[i] - items->starts[i];
    uint32_t *slot = list->room ? probe(list, tag, name, length) : NULL;
    if (slot && *slot) return list->entries + (*slot - 1);
    if (!slot || !has_room(list, length)) {
        if (!grow_list(list, length, limit)) return NULL;
        slot = probe(list, tag, name, length);
    }
    admit(list, slot, name, newcomer(list, tag, length));
    return list->entries + list->head.count - 1;
}

#endif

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

static inline int64_t item_limit(const Groups *groups) {
    return limit_for(groups, groups->counters);
}

/* Make room for one more entry with a name of this length. False if memory ran out. */
bool grow_list(Table *list, int64_t length, int64_t limit);
bool grow_totals(Groups *groups, int64_t length);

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

/* Appends name i, which is not held and has room, with the floors as its bounds. */
static inline int64_t enter(Table *table, const Items *names, Py_ssize_t i, uint64_t tag) {
    const uint8_t *name = names->data + names->starts[i];
    int64_t length = names->ends[i] - names->starts[i];
    admit(table, probe(table, tag, name, length), name,
          (Entry){tag, length, 0, 0, table->head.floor_below, table->head.floor, 0});
    return table->head.count - 1;
}

/* The number of group i, which is admitted if need be. -1 if memory ran out. */
static inline int64_t group_of(Groups *groups, const Items *names, Py_ssize_t i, uint64_t tag) {
    int64_t at = find(&groups->totals, names, i, tag), length = names->ends[i] - names->starts[i];
    if (at >= 0) return at;
    if (!has_room(&groups->totals, length) && !grow_totals(groups, length)) return -1;
    at = enter(&groups->totals, names, i, tag);
    groups->lists[at].head = (Head){0, 0, groups->floor, groups->floor_below};
    return at;
}

/* The entry of item i, which is admitted if need be. NULL if memory ran out. */
static inline Entry *item_of(Table *list, const Items *items, Py_ssize_t i, uint64_t tag,
                             int64_t limit) {
    int64_t at = find(list, items, i, tag), length = items->ends[i] - items->starts[i];
    if (at < 0) {
        if (!has_room(list, length) && !grow_list(list, length, limit)) return NULL;
        at = enter(list, items, i, tag);
    }
    return list->entries + at;
}

#endif

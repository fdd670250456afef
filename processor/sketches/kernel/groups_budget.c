/* The budget of entries that the groups' lists share, and which lists pay when it ends. */
#include "groups.h"

#define STEP 8 /* work that visits many lists waits for this fraction of the budget */

void take_stock(Groups *groups) {
    groups->held = groups->large_count = 0;
    for (int64_t i = 0; i < groups->totals.head.count; i++) {
        int64_t count = groups->lists[i].head.count;
        groups->held += count;
        if (count > item_limit(groups)) groups->large[groups->large_count++] = i;
    }
}

static int64_t excess_over(const Groups *groups, int64_t length) {
    int64_t excess = 0;
    for (int64_t i = 0; i < groups->large_count; i++)
        excess += Py_MAX(groups->lists[groups->large[i]].head.count - length, 0);
    return excess;
}

/* The greatest length that the lists exceed by `excess` entries in all, or else `item_limit`. */
static int64_t length_for(const Groups *groups, int64_t excess) {
    int64_t low = item_limit(groups), high = low;
    for (int64_t i = 0; i < groups->large_count; i++)
        high = Py_MAX(high, groups->lists[groups->large[i]].head.count);
    while (high - low > 1) {
        int64_t middle = low + (high - low) / 2;
        *(excess_over(groups, middle) >= excess ? &low : &high) = middle;
    }
    return low;
}

/* Sweeps each list that is longer than `length`, as a table with more counters would be swept:
 * to half of what it has, or else no further than to `length`. */
static void sweep_longer(Groups *groups, int64_t length, bool halving) {
    int64_t limit = item_limit(groups), still_large = 0;
    for (int64_t i = 0; i < groups->large_count; i++) {
        Table *list = groups->lists + groups->large[i];
        int64_t count = list->head.count;
        if (count > length) {
            int64_t counters = counters_for(groups, halving ? count - 1 : length);
            sweep(list, counters, halving ? (counters + 1) / 2 : counters, NULL);
            groups->held -= count - list->head.count;
        }
        if (list->head.count > limit) groups->large[still_large++] = groups->large[i];
    }
    groups->large_count = still_large;
}

/* A swept list keeps its arrays, as it will likely fill them again. Those that have not done so
 * by the time that the budget next ends give them back. */
void free_budget(Groups *groups) {
    int64_t most = budget(groups), step = most / STEP + 1, before = groups->held;
    if (groups->freed >= step) {
        for (int64_t i = 0; i < groups->totals.head.count; i++)
            shrink_list(groups->lists + i, item_limit(groups));
        groups->freed = 0;
    }
    while (groups->held > most) sweep_longer(groups, length_for(groups, step), true);
    groups->freed += before - groups->held;
}

void fit_budget(Groups *groups) {
    int64_t excess = groups->held - budget(groups);
    if (excess > 0) sweep_longer(groups, length_for(groups, excess), false);
}

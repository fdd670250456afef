/* How far a cell reaches at each of its ends. A home's reach is its floor. */
#ifndef HITTERS_FLOORS_H
#define HITTERS_FLOORS_H

#include "rows.h"

static inline int ends_of(Kind kind) { return is_extreme(kind) || kind == QUANTILE ? 1 : 2; }

/* Upwards; or at the second end downwards, which for a distinct count is by its least hash. */
static inline Wide reach(Kind kind, const int64_t *cell, bool second) {
    if (second && kind == DISTINCT) return INT64_MAX - cell[LEAST];
    Wide seen = get(kind, cell, SEEN), slack = get(kind, cell, second ? UNDER : OVER);
    return is_extreme(kind) ? Py_MAX(seen, slack) : second ? slack - seen : seen + slack;
}

/* Marks the rows that stay, given for each of `ends` an array of `stride` keys that grow with the
 * reach and are zero within the floor. No more than `fit` of the `count` stay: all with a key if
 * they fit, else the `keep` furthest at each end, or fewer. `scratch` has room for `count`. */
void choose(const uint64_t *keys, int ends, int64_t stride, int64_t count, int64_t fit,
            int64_t keep, uint64_t *scratch, uint8_t *stays);

#endif

/* Choosing the rows with the highest keys. */
#include "floors.h"

/* The lowest level that at most `keep` keys exceed. Each round settles eight more of its bits. */
VECTORISED static uint64_t level_of(const uint64_t *keys, int64_t count, int64_t keep,
                                    uint64_t *left) {
    int64_t size = 0;
    for (int64_t i = 0; i < count; i++) size += (left[size] = keys[i]) != 0;
    if (size <= keep) return 0;
    for (;;) {
        uint64_t low = UINT64_MAX, high = 0;
        for (int64_t i = 0; i < size; i++) low = Py_MIN(low, left[i]), high = Py_MAX(high, left[i]);
        if (low == high) return low;
        int shift = Py_MAX(56 - __builtin_clzll(high - low), 0);
        uint32_t tally[256] = {0};
        for (int64_t i = 0; i < size; i++) tally[(left[i] - low) >> shift]++;
        uint64_t bin = 255;
        for (; tally[bin] <= keep; bin--) keep -= tally[bin];
        count = size, size = 0;
        for (int64_t i = 0; i < count; i++) size += ((left[size] = left[i]) - low) >> shift == bin;
    }
}

VECTORISED static int64_t mark_beyond(const uint64_t *keys, int64_t count, uint64_t level,
                                      uint8_t *restrict stays) {
    int64_t marked = 0;
    for (int64_t i = 0; i < count; i++) marked += stays[i] |= keys[i] > level;
    return marked;
}

void choose(const uint64_t *keys, int ends, int64_t stride, int64_t count, int64_t fit,
            int64_t keep, uint64_t *scratch, uint8_t *stays) {
    for (int64_t each = count;;) {
        int64_t kept = 0;
        memset(stays, 0, count);
        for (int end = 0; end < ends; end++) {
            const uint64_t *its = keys + end * stride;
            if (each == count && kept > fit) break;
            uint64_t level = each < count ? level_of(its, count, each, scratch) : 0;
            kept = mark_beyond(its, count, level, stays);
        }
        if (kept <= fit) return;
        each = each > keep ? keep : each * fit / kept * 15 / 16;
    }
}

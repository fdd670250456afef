/* Adding to histograms and sets. */
#include "bag.h"

const int32_t EDGES[STEPS + 1] = {
    65536, 68438,  71468,  74632,  77936,  81386,  84990,  88752, 92682,
    96785, 101070, 105545, 110218, 115098, 120194, 125515, 131072};

/* 4, 8, 16, and from there on two sizes to each doubling. */
static int64_t capacity_for(int64_t size) {
    if (size <= 4) return size > 1 ? 4 : 0;
    int64_t power = INT64_C(2) << (63 - __builtin_clzll(size - 1));
    return power > 16 && size <= power / 4 * 3 ? power / 4 * 3 : power;
}

uint64_t *resize_bag(Table *table, int64_t *cell, int64_t size) {
    int64_t before = capacity_for(cell[BAG]), after = capacity_for(size);
    if (after != before) {
        uint64_t *words = before ? words_of(cell) : NULL;
        if (after == 0) {
            PyMem_RawFree(words);
            words = NULL;
        } else if (!(words = PyMem_RawRealloc(words, after * sizeof *words))) {
            table->starved = true;
            return NULL;
        } else if (!before) {
            words[0] = cell[BAG_PLACE];
        }
        cell[BAG_PLACE] = (intptr_t)words;
        table->bag_words += after - before;
    }
    cell[BAG] = size;
    return words_of(cell);
}

static void insert(Table *table, int64_t *cell, int64_t at, uint64_t word) {
    int64_t size = cell[BAG];
    uint64_t *words = resize_bag(table, cell, size + 1);
    if (words == NULL) return;
    if (at < size) memmove(words + at + 1, words + at, (size - at) * sizeof *words);
    words[at] = word;
}

void count_bucket(Table *table, int64_t *cell, uint64_t bucket, uint64_t count) {
    uint64_t *words = words_of(cell), word = bucket << COUNT_BITS;
    int64_t size = cell[BAG], at = size / 2;
    cell[SEEN] += count;
    /* Buckets differ by at least one, so this is the furthest from the middle that it can lie. A
     * busy histogram has few gaps, and it lies just there. */
    int64_t guess = at + (int64_t)bucket - (int64_t)(words[at] >> COUNT_BITS);
    at = Py_MAX(Py_MIN(guess, size - 1), 0);
    if (words[at] >> COUNT_BITS != bucket) {
        at = 0;
        for (int64_t left = size; left > 1; left -= left / 2)
            at += -(int64_t)(words[at + left / 2 - 1] < word) & left / 2;
    }
    if (size && words[at] >> COUNT_BITS == bucket) words[at] += count;
    else insert(table, cell, at + (size && words[at] < word), word | count);
}

static inline void mark(uint8_t *registers, uint64_t hash) {
    uint8_t rank = __builtin_clzll(hash << REGISTER_BITS | 1 << (REGISTER_BITS - 1)) + 1;
    uint8_t *reg = registers + (hash >> (64 - REGISTER_BITS));
    *reg = Py_MAX(*reg, rank);
}

/* Makes the bag the registers of these hashes, which may be its own words. */
static void make_dense(Table *table, int64_t *cell, const uint64_t *hashes, int64_t count) {
    uint8_t registers[DENSE * 8] = {0};
    for (int64_t i = 0; i < count; i++) mark(registers, hashes[i]);
    uint64_t *words = resize_bag(table, cell, DENSE);
    if (words) memcpy(words, registers, sizeof registers);
}

void add_hash(Table *table, int64_t *cell, uint64_t hash) {
    if (cell[BAG] < DENSE) {
        const uint64_t *words = words_of(cell);
        int64_t at = likely_place(cell, hash);
        while (at < cell[BAG] && words[at] < hash) at++;
        while (at > 0 && words[at - 1] >= hash) at--;
        if (at < cell[BAG] && words[at] == hash) return;
        if (cell[BAG] < MOST_EXACT) insert(table, cell, at, hash);
        else make_dense(table, cell, words_of(cell), MOST_EXACT);
    }
    if (cell[BAG] == DENSE) mark((uint8_t *)words_of(cell), hash);
    cell[SEEN]++;
}

/* Merges two sorted bags, and returns the size. Words that agree above `mask` become one. */
static inline int64_t unite(uint64_t *out, const int64_t *cell, const int64_t *other,
                            uint64_t mask) {
    const uint64_t *left = words_of(cell), *right = words_of(other);
    int64_t size = 0, i = 0, j = 0;
    while (i < cell[BAG] && j < other[BAG]) {
        uint64_t a = left[i] & ~mask, b = right[j] & ~mask;
        out[size++] = (a <= b ? left[i] : b) + (b <= a ? right[j] & mask : 0);
        i += a <= b;
        j += b <= a;
    }
    while (i < cell[BAG]) out[size++] = left[i++];
    while (j < other[BAG]) out[size++] = right[j++];
    return size;
}

static void fill(Table *table, int64_t *cell, const uint64_t *from, int64_t size) {
    uint64_t *words = resize_bag(table, cell, size);
    if (words) memcpy(words, from, size * sizeof *words);
}

void add_histogram(Table *table, int64_t *cell, const int64_t *other) {
    uint64_t united[BUCKETS];
    put(table, QUANTILE, cell, SEEN, cell[SEEN] + other[SEEN]);
    if (!table->overflowed) fill(table, cell, united, unite(united, cell, other, COUNT_MASK));
}

void add_set(Table *table, int64_t *cell, const int64_t *other) {
    int64_t seen = cell[SEEN] + other[SEEN];
    if (cell[BAG] < DENSE && other[BAG] < DENSE) {
        uint64_t united[2 * MOST_EXACT];
        seen = unite(united, cell, other, 0);
        if (seen <= MOST_EXACT) fill(table, cell, united, seen);
        else make_dense(table, cell, united, seen);
    } else {
        if (cell[BAG] < DENSE) make_dense(table, cell, words_of(cell), cell[BAG]);
        if (table->starved) return;
        uint8_t *restrict mine = (uint8_t *)words_of(cell);
        const uint64_t *theirs = words_of(other);
        if (other[BAG] < DENSE)
            for (int64_t i = 0; i < other[BAG]; i++) mark(mine, theirs[i]);
        else
            for (int i = 0; i < DENSE * 8; i++) mine[i] = Py_MAX(mine[i], ((uint8_t *)theirs)[i]);
    }
    put(table, DISTINCT, cell, SEEN, seen);
}

/* A bag is a sorted array of words that grows with its content; a single word stands in the row.
 *
 * A histogram's words are a bucket, above the COUNT_BITS that count its values. A set's are hashes.
 * A set that outgrows MOST_EXACT becomes the byte registers of a HyperLogLog, of size DENSE. */
#ifndef HITTERS_BAG_H
#define HITTERS_BAG_H

#include "rows.h"

enum { REGISTER_BITS = 12, DENSE = (1 << REGISTER_BITS) / 8, MOST_EXACT = DENSE - 1 };

/* Buckets lie either side of the one for zero, STEPS to each doubling, up to 2^OCTAVES. */
enum { COUNT_BITS = 51, STEPS = 16, OCTAVES = 98, ZERO_BUCKET = STEPS * OCTAVES };
enum { BUCKETS = 2 * ZERO_BUCKET + 1 };
#define COUNT_MASK ((UINT64_C(1) << COUNT_BITS) - 1)

/* Where each step begins: 2^(step/16), in units of 2^-EDGE_BITS. Stored histograms depend on it. */
enum { EDGE_BITS = 16 };
extern const int32_t EDGES[STEPS + 1];

static inline uint64_t *words_of(const int64_t *cell) {
    return cell[BAG] > 1 ? (uint64_t *)(intptr_t)cell[BAG_PLACE] : (uint64_t *)(cell + BAG_PLACE);
}

/* Hashes are spread evenly, so one lies near here in a set, or its register in a HyperLogLog. */
static inline int64_t likely_place(const int64_t *cell, uint64_t hash) {
    return (hash >> 32) * cell[BAG] >> 32;
}

/* Keeps the words that fit. NULL if there is no memory. A bag shrinks only to nothing. */
uint64_t *resize_bag(Table *table, int64_t *cell, int64_t size);

void count_bucket(Table *table, int64_t *cell, uint64_t bucket, uint64_t count);
void add_hash(Table *table, int64_t *cell, uint64_t hash);

/* Adds the other cell's bag, and what it has SEEN. */
void add_histogram(Table *table, int64_t *cell, const int64_t *other);
void add_set(Table *table, int64_t *cell, const int64_t *other);

#endif

/* The signed table: entries in order of admission, an open-addressed index over them, and their
 * names back to back. Items are compared by their bytes, so no collision can break a bound.
 * The arrays' contents are trusted: only the kernel and table.py write them. */
#ifndef HITTERS_TABLE_H
#define HITTERS_TABLE_H

#include "kernel.h"

/* The item's count lies from seen - under to seen + over. */
typedef struct {
    uint64_t tag; /* the item itself if it has at most 8 bytes, else its fingerprint */
    int64_t length, start;
    int64_t seen, under, over;
    int64_t credit; /* deleted weight, which earns a stay once the count is within the floors */
} Entry;

/* The count of an item without an entry lies from -floor_below to floor. */
typedef struct {
    int64_t count, names_used, floor, floor_below;
} Head;

typedef struct {
    Head head;
    Entry *entries;
    uint32_t *slots; /* an entry's number plus one, or zero */
    uint8_t *names;
    int64_t room, slot_count, names_size;
    int shift;
    uint64_t seed;
} Table;

/* What a gated table keeps beside its head. */
typedef struct {
    int64_t bar;       /* what an item's cells must exceed for it to be admitted */
    int64_t countdown; /* updates until the next review */
    int64_t period;
} GateHead;

/* The index has at least so many slots an entry, and the names end with room for a whole word. */
enum { SLOTS_PER_ENTRY = 6, NAME_SLACK = 8 };

/* With deletions, a sweep may leave `counters` beyond each floor. The rest keeps sweeps apart. */
static inline int64_t most_entries(int64_t counters) { return 2 * counters + (counters + 1) / 2; }

/* Where evicted entries leave the weight that they saw. */
typedef struct {
    uint64_t *fingerprints, *tags;
    int64_t *weights, count;
    bool weightless_too;
} Spill;

/* A sweep rebuilds the index, and until then uses its memory for up to three numbers an entry. */
typedef int64_t __attribute__((may_alias)) Scratch;

#define TABLE_LOCALS \
    BUFFER(head); BUFFER(entries); BUFFER(slots); BUFFER(names); \
    unsigned long long seed; Table table
#define TABLE_FORMAT "w*w*w*w*K"
#define TABLE_ARGUMENTS &head, &entries, &slots, &names, &seed

bool view_table(Table *table, Py_buffer *head, Py_buffer *entries, Py_buffer *slots,
                Py_buffer *names, const unsigned long long *seed);

/* The lowest level, from `level` up, that at most `keep` of the values exceed. */
int64_t level_for(const Scratch *values, int64_t count, int64_t level, int64_t keep);

/* `floor`, unless more than `counters` reach beyond it: then the level that leaves `keep`. */
int64_t next_floor(const Scratch *reaches, int64_t count, int64_t floor, int64_t counters,
                   int64_t keep);

/* Frees room. A floor that more than `counters` entries reach beyond rises to leave `keep`.
 * Without a spill, the weight of evicted entries is forgotten. */
void sweep(Table *table, int64_t counters, int64_t keep, Spill *spill);

static inline uint64_t tag_of(const Items *items, Py_ssize_t i, int64_t length, uint64_t seed) {
    const uint8_t *item = items->data + items->starts[i];
    if (length > 8) return xxh64(item, length, seed);
    if (items->starts[i] + 8 > items->size) return read_short(item, length);
    return read64(item) & ((UINT64_C(1) << 4 * length << 4 * length) - 1);
}

static inline uint64_t fingerprint_of(uint64_t tag, int64_t length, uint64_t seed) {
    return length > 8 ? tag : xxh64_word(tag, length, seed);
}

static inline uint64_t first_slot(const Table *table, uint64_t tag) {
    return (tag ^ tag >> 29) * PRIME1 >> table->shift;
}

/* The slot that holds the item, or the empty one where it belongs. */
static inline uint32_t *probe(const Table *table, uint64_t tag, const uint8_t *item,
                              int64_t length) {
    for (uint64_t at = first_slot(table, tag);; at = (at + 1) & (table->slot_count - 1)) {
        uint32_t *slot = table->slots + at;
        if (*slot == 0) return slot;
        const Entry *entry = table->entries + (*slot - 1);
        if (entry->tag == tag && entry->length == length &&
            (length <= 8 || memcmp(table->names + entry->start, item, length) == 0))
            return slot;
    }
}

static inline bool has_room(const Table *table, int64_t length) {
    return table->head.count < table->room &&
           table->head.names_used + length + NAME_SLACK <= table->names_size;
}

/* Appends an entry, whose `start` is set here. A short name is written as a whole word. */
static inline void admit(Table *table, uint32_t *slot, const uint8_t *item, Entry entry) {
    uint8_t *name = table->names + table->head.names_used;
    if (entry.length > 8) {
        memcpy(name, item, entry.length);
    } else {
        for (int i = 0; i < 8; i++) name[i] = entry.tag >> 8 * i;
    }
    entry.start = table->head.names_used;
    table->head.names_used += entry.length;
    table->entries[table->head.count++] = entry;
    *slot = table->head.count;
}

/* Empties the table but leaves its entries readable, for `retain`. Returns how many there are. */
static inline int64_t vacate(Table *table) {
    int64_t count = table->head.count;
    table->head.count = table->head.names_used = 0;
    memset(table->slots, 0, table->slot_count * sizeof *table->slots);
    return count;
}

/* Puts back an entry of a vacated table. They must come in their old order. */
static inline void retain(Table *table, Entry entry) {
    Head *head = &table->head;
    if (entry.start != head->names_used)
        memmove(table->names + head->names_used, table->names + entry.start, entry.length);
    entry.start = head->names_used;
    head->names_used += entry.length;
    table->entries[head->count++] = entry;
    uint64_t at = first_slot(table, entry.tag);
    while (table->slots[at]) at = (at + 1) & (table->slot_count - 1);
    table->slots[at] = head->count;
}

#endif

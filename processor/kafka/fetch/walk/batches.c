/* Verifies the batches of a reply, and picks those that a read_committed reader counts. */
#include "walk.h"

enum { ENDED = -1, ABORT_MARKER = 0 };

/* The producer's first aborted transaction that has not ended, if it has begun by `offset`.
 * The list is sorted, and stays so: a producer's transactions end in order. */
static Aborted *open_at(Aborted *list, int64_t count, int64_t producer, int64_t offset) {
    int64_t low = 0, high = count;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        Aborted *at = list + middle;
        if (at->producer < producer || (at->producer == producer && at->first_offset == ENDED)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    bool found = low < count && list[low].producer == producer && list[low].first_offset <= offset;
    return found ? list + low : NULL;
}

/* A control record's key is a version and a type. -1 if it has none. */
static int marker_type(const uint8_t *batch) {
    Span in = payload_of(batch), record, key;
    int64_t unused;
    if (flags_of(batch) & CODEC_BITS || !read_bytes(&in, &record)) return -1;
    if (!record.at || record.at++ == record.end) return -1;
    if (!read_number(&record, &unused) || !read_number(&record, &unused)) return -1;
    if (!read_bytes(&record, &key) || !key.at || key.end - key.at < 4) return -1;
    return key.at[2] << 8 | key.at[3];
}

static const char *damage(const uint8_t *batch, int64_t least_offset) {
    Span covered = {batch + ATTRIBUTES, payload_of(batch).end};
    if (checksum(covered) != (uint32_t)int32_at(batch + CHECKSUM)) return "its checksum is wrong";
    int64_t base = int64_at(batch + BASE_OFFSET), span = int32_at(batch + LAST_DELTA) + (int64_t)1;
    int32_t records = int32_at(batch + RECORD_COUNT);
    if (base < least_offset || base > INT64_MAX / 2) return "its offset is out of order";
    if (records < 0 || records > span) return "it claims more records than offsets";
    if (flags_of(batch) & CONTROL && records && marker_type(batch) < 0)
        return "its transaction marker is malformed";
    return NULL;
}

/* It stops at the first problem; `index` then covers the batches before it. */
Problem index_batches(Span reply, Aborted *aborted, int64_t aborted_count, Index *index) {
    int64_t least_offset = 0;
    for (const uint8_t *batch = reply.at; reply.end - batch > MAGIC; batch = payload_of(batch).end) {
        int64_t base = int64_at(batch + BASE_OFFSET), length = int32_at(batch + LENGTH);
        if (batch[MAGIC] < 2)
            return (Problem){"a message format from before Kafka 0.11", base, true};
        if (batch[MAGIC] > 2) return (Problem){"an unknown message format", base, true};
        if (length < HEADER_SIZE - LEADER_EPOCH)
            return (Problem){"it is shorter than its header", base, false};
        if (length > reply.end - batch - LEADER_EPOCH) break; /* a reply may end in part of one */
        const char *why = damage(batch, least_offset);
        if (why) return (Problem){why, base, false};
        int flags = flags_of(batch);
        if ((flags & CODEC_BITS) >= CODECS) return (Problem){"an unknown codec", base, true};

        /* Compaction leaves gaps and empty batches, but keeps a batch's last offset. */
        int64_t last = base + int32_at(batch + LAST_DELTA), producer = int64_at(batch + PRODUCER);
        bool counts = int32_at(batch + RECORD_COUNT) > 0;
        if (flags & CONTROL) {
            if (counts && marker_type(batch) == ABORT_MARKER)
                for (Aborted *open; (open = open_at(aborted, aborted_count, producer, last));)
                    open->first_offset = ENDED;
            counts = false;
        } else if (flags & TRANSACTIONAL && open_at(aborted, aborted_count, producer, last)) {
            counts = false;
        }
        least_offset = last + 1;
        if (last < index->next_offset) continue;
        /* The next fetch brings the rest, so that all records of a run have one epoch. */
        int32_t epoch = int32_at(batch + LEADER_EPOCH);
        if (index->count && epoch != index->epoch) break;
        index->next_offset = last + 1;
        index->epoch = epoch;
        if (counts) {
            index->places[index->count++] = batch - reply.at;
            index->codecs |= 1 << (flags & CODEC_BITS);
        }
    }
    return (Problem){0};
}

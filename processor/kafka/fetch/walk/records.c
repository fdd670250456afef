/* Walks the records of verified batches, and notes where each has its parts. */
#include "walk.h"

static const char MALFORMED[] = "a record in it is malformed";

static inline const char *check_headers(Span record) {
    int64_t count;
    if (!read_number(&record, &count) || count < 0) return MALFORMED;
    if (count > MAX_HEADERS) return "a record in it has more than 100,000 headers";
    for (Span name, value; count; count--)
        if (!read_bytes(&record, &name) || !name.at || !read_bytes(&record, &value))
            return MALFORMED;
    return record.at == record.end ? NULL : MALFORMED;
}

/* Each record's place is known only from the one before, so a miss would hold up all the rest. */
static inline void prefetch(Span in, const uint8_t **ahead) {
    if (*ahead < in.at) *ahead = in.at;
    for (; *ahead - in.at < 2048 && in.end - *ahead > 64; *ahead += 64) __builtin_prefetch(*ahead);
}

/* Goes on in one batch until it ends, or the run is full. */
static const char *walk_batch(RecordWalk *walk, WalkState *state, Span *stream, int64_t *budget) {
    const uint8_t *batch = walk->reply + walk->places[state->batch], *data = walk->data;
    const int64_t base = int64_at(batch + BASE_OFFSET), last_delta = int32_at(batch + LAST_DELTA);
    const bool appended = flags_of(batch) & APPEND_TIME;
    const uint64_t base_time = int64_at(batch + (appended ? MAX_TIME : BASE_TIME));
    const int64_t records = int32_at(batch + RECORD_COUNT), room = walk->room;
    const int64_t first_offset = walk->first_offset;
    int64_t done = state->records, next_delta = state->next_delta;
    int64_t row = walk->count, bytes = *budget;
    Span in = *stream;
    const uint8_t *ahead = in.at;
    for (; done < records && row < room && bytes > 0; done++) {
        Span record, key, value;
        int64_t time, delta;
        prefetch(in, &ahead);
        if (!read_bytes(&in, &record) || !record.at || record.at++ == record.end) return MALFORMED;
        if (!read_number(&record, &time) || !read_number(&record, &delta)) return MALFORMED;
        if (delta < next_delta || delta > last_delta) return "its records are out of order";
        next_delta = delta + 1;
        const uint8_t *body = record.at;
        if (!read_bytes(&record, &key) || !read_bytes(&record, &value)) return MALFORMED;
        const char *why = check_headers(record);
        if (why) return why;
        if (base + delta < first_offset) continue; /* a reply begins with a whole batch */
        walk->columns[OFFSETS][row] = base + delta;
        walk->columns[TIMES][row] = (int64_t)(base_time + (appended ? 0 : (uint64_t)time));
        walk->columns[BODIES][row] = body - data;
        walk->columns[VALUE_STARTS][row] = value.at ? value.at - data : -1;
        walk->columns[VALUE_ENDS][row] = value.at ? value.end - data : -1;
        bytes -= record.end - body;
        row++;
    }
    state->records = done, state->next_delta = next_delta;
    walk->count = row, *budget = bytes, *stream = in;
    return NULL;
}

Problem walk_records(RecordWalk *walk, WalkState *state) {
    const bool in_place = walk->data == walk->reply;
    int64_t budget = MAX_RUN_BYTES;
    while (state->batch < walk->batches && walk->count < walk->room && budget > 0) {
        const uint8_t *batch = walk->reply + walk->places[state->batch];
        int codec = flags_of(batch) & CODEC_BITS;
        Span stream = {walk->data + state->streams[codec].at,
                       walk->data + state->streams[codec].end};
        if (in_place && !state->records) stream = payload_of(batch);
        const char *why = walk_batch(walk, state, &stream, &budget);
        state->streams[codec].at = stream.at - walk->data;
        state->streams[codec].end = stream.end - walk->data;
        if (!why && state->records == int32_at(batch + RECORD_COUNT)) {
            state->batch++, state->records = state->next_delta = 0;
            if (in_place || state->batch == walk->batches)
                for (int i = 0; i < CODECS; i++)
                    if (state->streams[i].at != state->streams[i].end)
                        why = "it holds more than its records";
        }
        if (why) return (Problem){why, int64_at(batch + BASE_OFFSET), false};
    }
    return (Problem){0};
}

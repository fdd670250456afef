/* What duplicates.py needs to know of each change event. */
#include "debezium.h"

static int phase_of(Lookup *lookup, int32_t event, int32_t source) {
    int32_t operation = member(lookup, event, OP);
    Span text;
    if (operation == NONE || !read_as_text(lookup->tree, operation, &text) || text.at == text.end)
        return NO_PHASE;
    if (*text.at != 'r') return STREAMED;
    int32_t mark = source == NONE ? NONE : member(lookup, source, SNAPSHOT);
    if (mark == NONE || !read_as_text(lookup->tree, mark, &text)) return IN_SNAPSHOT;
    if (begins_with(text, LITERAL("first"))) return FIRST_OF_TABLE;
    return begins_with(text, LITERAL("last")) ? LAST_OF_TABLE : IN_SNAPSHOT;
}

void put_sending(Lookup *lookup, int32_t event, Cells columns[3]) {
    int32_t source = member(lookup, event, SOURCE);
    int64_t time = integer_in(lookup, event, TS_MS), lsn = integer_in(lookup, source, LSN);
    put_number(&columns[0], INTEGER, time < 0 ? NO_PHASE : phase_of(lookup, event, source));
    put_number(&columns[1], INTEGER, time);
    put_number(&columns[2], INTEGER, lsn >= 0 ? lsn : binlog_position(lookup, source));
}

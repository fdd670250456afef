/* From a tree to events, and from each event to a cell for each path. fields.py writes these. */
#ifndef HITTERS_PICK_H
#define HITTERS_PICK_H

#include "tree.h"

enum { MAX_STEPS = 64 };
/* A cell costs CELL_BYTES and its text. For each path, and once more for the events, a record's
 * cells may cost MAX_EXPANSION times its size, and at most MAX_COLUMN_BYTES. */
enum { CELL_BYTES = 16, MAX_EXPANSION = 256, MAX_COLUMN_BYTES = 16 << 20 };
#define TOO_LARGE_DETAIL \
    "what is read of it comes to over 256 times its size, 16 MiB a field, or 2,000,000 values"

#define ACTIONS END, MEMBER, INDEX, ATTRIBUTE, UNWRAP
#define ORIGINS IN_EVENT, IN_VALUE, IN_CHANGE
enum { ACTIONS };
enum { ORIGINS };

/* The names that have a fixed number. From KEY up to SCHEMA they are those of OpenTelemetry's
 * attributes, and from OBJECT_ID on those of Extended JSON. */
#define VALUE_TYPE(type) #type "Value " #type "_value "
#define FIXED_NAMES                                                                          \
    "op payload before after key value values " VALUE_TYPE(array) VALUE_TYPE(string)         \
    VALUE_TYPE(int) VALUE_TYPE(double) VALUE_TYPE(bool) VALUE_TYPE(bytes) VALUE_TYPE(kvlist) \
    "schema scale source connector version ts_ms snapshot lsn file pos "                     \
    "$oid $numberLong $numberInt $numberDouble $numberDecimal $date"
enum { OP, PAYLOAD, BEFORE, AFTER, KEY, VALUE, VALUES, ARRAY_VALUE, LAST_ARRAY_VALUE };
enum { SCHEMA = ARRAY_VALUE + 2 * 7, SCALE, SOURCE, CONNECTOR, VERSION };
enum { TS_MS = VERSION + 1, SNAPSHOT, LSN, BINLOG_FILE, POS };
enum { OBJECT_ID = POS + 1, NUMBER_LONG, DATE_TIME = NUMBER_LONG + 4 };

/* A selection's mode says how a record is cut into events. */
enum {
    CHANGES = 1,       /* it is a change, whose rows are the events */
    UNWRAPS = 2,       /* paths begin at the payload of Kafka Connect's envelope */
    BARE = 4,          /* a value that is no container is its own item */
    UNCUT = 8,         /* each value is one event, even a list; with CHANGES, see put_sending */
    TRUSTS_NULLS = 16, /* those in a change's old row are real */
};

/* EMPTY has no element for --each. From OLD_ROW on they are of Debezium's changes. */
#define EVENT_KINDS                                                                        \
    PLAIN, PAIR, BAD_SHAPE, EMPTY, TOO_LARGE, TOMBSTONE, OLD_ROW, NEW_ROW, NO_OLD_ROW,     \
    NO_NEW_ROW, NO_OPERATION, ODD_OPERATION, TRUNCATION, NO_OLD_DOCUMENT, NO_NEW_DOCUMENT, \
    UNAVAILABLE, DOUBTFUL_NULL
enum { EVENT_KINDS };

typedef struct {
    int32_t action, argument;
    int32_t whole, length; /* a name with dots that stands for this and the next steps */
} PathStep;

typedef struct {
    int32_t origin;
    int32_t exact; /* it goes through no list and into no text */
    int32_t slot;  /* which half of a pair it names, or -1 */
    PathStep steps[];
} Path;

/* What one count reads. */
typedef struct {
    const Path *each, **paths;
    int path_count;
    int mode;
    Cells events; /* each one's kind, and its record as its number */
    Cells *columns;
    int64_t *settled; /* for the events and each column: so many cells will not be taken back */
} Selection;

/* Adds the events of the tree's first `count` nodes, which came from a record of `size` bytes.
 * Returns what their cells cost, or a negative number if that passed the limit. */
int64_t pick(Tree *tree, int32_t count, Selection *selection, int64_t source, int64_t size);
/* Replaces whatever the record has added by one TOO_LARGE event, whose cells are faults. */
void refuse(Selection *selection, int64_t source);
/* Does the same for a `terminated` list in msgpack, with no tree, if it can. */
bool pick_pairs(Span record, Selection *selection, int64_t source);

#endif

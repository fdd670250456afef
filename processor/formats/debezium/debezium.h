/* Debezium's change events. Each database's habits are in the files of its name. */
#ifndef HITTERS_DEBEZIUM_H
#define HITTERS_DEBEZIUM_H

#include "../scan/cache.h"

#define LITERAL(text) ((Span){(Cursor)(text), (Cursor)(text) + sizeof(text) - 1})

#define PHASES NO_PHASE, STREAMED, IN_SNAPSHOT, FIRST_OF_TABLE, LAST_OF_TABLE
enum { PHASES };

/* A row to subtract or to add. If its node is NONE, its kind says what is wrong. */
typedef struct {
    int32_t node;
    int kind;
} ChangedRow;

/* Returns how many there are for this count. */
int changed_rows(Lookup *lookup, const Selection *selection, int32_t event, ChangedRow rows[2]);
/* Whether the tree may hold a delete of which PostgreSQL sent the key alone. `key` is NULL in a
 * file. With `framed`, keys may be framed for a registry. */
bool may_be_key_only(Tree *tree, SchemaCache *cache, const KeyOrValue *value, const KeyOrValue *key,
                     bool framed);
/* Whether a NULL in the old row may be SQL Server's way to say that it was `new` already. */
bool null_may_hide(Lookup *lookup, int32_t event, int32_t new);
/* MongoDB's document in a text, or NONE. */
int32_t document_in(Tree *tree, int32_t text);
/* A number that grows with the binlog of MySQL or MariaDB, or -1. */
int64_t binlog_position(Lookup *lookup, int32_t source);
/* Adds three cells: the event's phase, when it was made, and its position in the database's log. */
void put_sending(Lookup *lookup, int32_t event, Cells columns[3]);

HOT bool begins_with(Span text, Span start) {
    ptrdiff_t length = start.end - start.at;
    return text.end - text.at >= length && !memcmp(text.at, start.at, length);
}

/* The member of that name, or -1. */
HOT int64_t integer_in(Lookup *lookup, int32_t object, int name) {
    int32_t at = object == NONE ? NONE : member(lookup, object, name);
    const Node *nodes = lookup->tree->nodes;
    return at != NONE && nodes[at].kind == INTEGER ? nodes[at].number : -1;
}

static inline bool is_text(Tree *tree, int32_t node, Span wanted) {
    Span text;
    return node != NONE && read_as_text(tree, node, &text) && same(text, wanted);
}

static inline int32_t of_source(Lookup *lookup, int32_t event, int name) {
    int32_t source = member(lookup, event, SOURCE);
    return source == NONE ? NONE : member(lookup, source, name);
}

static inline bool is_from(Lookup *lookup, int32_t event, Span connector) {
    return is_text(lookup->tree, of_source(lookup, event, CONNECTOR), connector);
}

/* Keeps its name and its place in the tree. The value is no container. */
static inline void overwrite(Node *node, Node value) {
    value.name = node->name;
    value.next = node->next;
    value.depth = node->depth;
    *node = value;
}

HOT bool is_container(const Node *node) { return node->kind == OBJECT || node->kind == LIST; }

#endif

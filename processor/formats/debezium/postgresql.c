/* Lets a PostgreSQL delete pass if it surely has its old row: if more columns are filled than
 * its key and its defaults account for. postgresql.py judges the others. */
#include "debezium.h"

typedef struct {
    int columns, filled;
} Tally;

/* Beyond doubt. A blank is spelt like 0.00, AA== or 1970-01-01T00:00:00Z. */
static bool is_filled_text(Span text) {
    if (begins_with(text, LITERAL("1970-01-01")) || begins_with(text, LITERAL("__debezium")))
        return false;
    for (Cursor p = text.at; p < text.end && *p != '\\'; p++) {
        if (!memchr("0:.-+ZA={}[]eE\"", *p, 15)) return true;
    }
    return false;
}

static bool is_filled_number(Span text) {
    for (Cursor p = text.at; p < text.end && (*p | 32) != 'e'; p++) {
        if (is_digit(*p) && *p != '0') return true;
    }
    return false;
}

static Cursor skip_string(Cursor p, Cursor end) {
    for (p++; p < end && *p != '"'; p++) p += *p == '\\' && p + 1 < end;
    return p + (p < end);
}

/* Takes the next name off a JSON object, which may be invalid. Its value then comes first. */
static bool take_name(Span *object, Span *name) {
    Cursor p = object->at, end = object->end;
    while (p < end && *p != '"' && *p != '}') p++;
    if (p == end || *p == '}') return false;
    *name = (Span){p, skip_string(p, end)};
    for (p = name->end; p < end && (*p == ':' || *p <= ' ');) p++;
    return (object->at = p) < end;
}

static Span take_value(Span *object) {
    Cursor first = object->at, p = first, end = object->end;
    for (int depth = 0; p < end && (depth > 0 || (*p != ',' && *p != '}'));) {
        depth += ((*p | 32) == '{') - ((*p | 32) == '}');
        p = *p == '"' ? skip_string(p, end) : p + 1;
    }
    return (Span){first, object->at = p};
}

/* Stops once more than `enough` are filled. */
static Tally count_in_json(Span row, int64_t enough) {
    Tally tally = {0, 0};
    for (Span name; tally.filled <= enough && take_name(&row, &name); tally.columns++) {
        Span value = take_value(&row);
        if (*value.at == '"') tally.filled += is_filled_text((Span){value.at + 1, value.end - 1});
        else if (*value.at == '-' || is_digit(*value.at)) tally.filled += is_filled_number(value);
        else tally.filled += *value.at == 't';
    }
    return tally;
}

/* A compiled Avro schema keeps all the columns of a row. */
static Tally count_in_tree(const Tree *tree, int32_t row) {
    Tally tally = {0, 0};
    FOR_CHILDREN(child, tree, row) {
        const Node *node = &tree->nodes[child];
        tally.columns++;
        if (node->kind == TEXT) tally.filled += is_filled_text(text_of(node));
        if (node->kind == DECIMAL) tally.filled += is_filled_number(text_of(node));
        if (node->kind == REAL) tally.filled += node->real != 0;
        if (node->kind == INTEGER || node->kind == BOOLEAN) tally.filled += node->number != 0;
    }
    return tally;
}

/* No fewer than the key's columns. */
static int key_width(SchemaCache *cache, const KeyOrValue *key, bool framed) {
    if (key == NULL || key->bytes.at == NULL) return key == NULL;
    Span rest = key->bytes, name, payload = {NULL, NULL};
    if (framed && (key->header || (rest.at < rest.end && *rest.at <= 1))) {
        const Schema *schema = find_schema(cache, key);
        if (schema == NULL || schema->encoding != AVRO) return INT32_MAX;
        return schema->types->physical == RECORD && schema->types->count ? schema->types->count : 1;
    }
    int width = 0;
    if (begins_with(rest, LITERAL("Struct{"))) {
        while (rest.at < rest.end) width += *rest.at++ == '=';
    } else if (begins_with(rest, LITERAL("{"))) {
        bool enveloped = begins_with(rest, LITERAL("{\"schema\":{"));
        for (; take_name(&rest, &name); width++) {
            Span value = take_value(&rest);
            if (same(name, LITERAL("\"payload\""))) payload = value;
        }
        int inner = payload.at != NULL ? count_in_json(payload, INT32_MAX).columns : 0;
        if ((enveloped && width == 2 && payload.at != NULL) || inner > width) width = inner;
    }
    return width ? width : 1;
}

/* The old row, if the root is a delete from PostgreSQL that has one. */
static int32_t deleted_row(Tree *tree, int32_t root) {
    Lookup lookup = {tree, 0};
    int32_t change = change_in(&lookup, root);
    if (!is_text(tree, member(&lookup, change, OP), LITERAL("d"))) return NONE;
    int32_t row = member(&lookup, change, BEFORE);
    if (row == NONE || tree->nodes[row].kind != OBJECT) return NONE;
    return is_from(&lookup, change, LITERAL("postgresql")) ? row : NONE;
}

bool may_be_key_only(Tree *tree, SchemaCache *cache, const KeyOrValue *value, const KeyOrValue *key,
                     bool framed) {
    int32_t row = NONE;
    for (int32_t root = 0; row == NONE && root < tree->count; root = tree->nodes[root].next)
        row = deleted_row(tree, root);
    if (row == NONE || tree->nodes[0].next != tree->count) return row != NONE;
    const Schema *schema = find_schema(cache, value);
    int encoding = schema != NULL ? schema->encoding : CONNECT;
    if (encoding != AVRO && encoding != CONNECT) return true;
    int64_t defaulted = schema != NULL ? schema->defaulted : 0;
    Span change = value->bytes, name;
    if (schema != NULL && encoding == CONNECT) change.at += schema->prefix.end - schema->prefix.at;
    for (; encoding == CONNECT; take_value(&change)) {
        if (!take_name(&change, &name)) return true;
        if (same(name, LITERAL("\"before\""))) break;
    }
    int64_t enough = defaulted + key_width(cache, key, framed);
    Tally tally = encoding == AVRO ? count_in_tree(tree, row) : count_in_json(change, enough);
    return tally.filled <= enough && (tally.filled < tally.columns || defaulted);
}

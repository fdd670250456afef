/* Kafka Connect's envelope {"schema": ..., "payload": ...}, in either order. Its schema is the
 * same in record after record, so it is compared and not parsed, and its logical types are applied
 * to the payload. */
#include "schemas.h"

#include <errno.h>

enum { MOST_BASE64 = 168 }; /* characters, for the longest decimal that logical.c reads */

static int sextet(uint8_t c) {
    if (c >= 'A' && c <= 'Z') return c - 'A';
    if (c >= 'a' && c <= 'z') return c - 'a' + 26;
    return is_digit(c) ? c - '0' + 52 : c == '+' ? 62 : c == '/' ? 63 : -1;
}

/* Makes the node what the bytes stand for that the node `from` holds in base64. */
static bool set_from_base64(Tree *tree, int32_t node, int32_t from, int logical, int64_t places) {
    Span text;
    if (from == NONE || !read_as_text(tree, from, &text) || places != (int32_t)places) return false;
    if ((text.end - text.at) % 4 || text.end - text.at > MOST_BASE64) return false;
    for (int i = 0; i < 2 && text.at < text.end && text.end[-1] == '='; i++) text.end--;
    uint8_t *bytes = scratch(tree, (text.end - text.at + 3) / 4 * 3), *to = bytes;
    for (uint32_t bits = 0, count = 0; text.at < text.end; text.at++) {
        if (sextet(*text.at) < 0) return false;
        bits = bits << 6 | sextet(*text.at);
        if ((count += 6) >= 8) *to++ = bits >> (count -= 8);
    }
    tree->nodes[node].text = bytes;
    tree->nodes[node].length = to - bytes;
    return set_logical(tree, &tree->nodes[node], logical, places);
}

static bool apply(Tree *tree, const Schema *schema, const Type *type, int32_t node) {
    int kind = tree->nodes[node].kind;
    if (type->logical == FIXED_DECIMAL || type->logical == BITS) {
        if (kind != TEXT && kind != ESCAPED) return true; /* as with decimal.format=NUMERIC */
        return set_from_base64(tree, node, node, type->logical, type->places);
    }
    if (type->logical == VARIABLE_DECIMAL) {
        if (kind != OBJECT) return true;
        Lookup lookup = {tree, 0};
        int32_t scale = member(&lookup, node, SCALE), digits = member(&lookup, node, VALUE);
        return scale != NONE && tree->nodes[scale].kind == INTEGER &&
               set_from_base64(tree, node, digits, FIXED_DECIMAL, tree->nodes[scale].number);
    }
    if (type->logical != AS_IS) {
        Node *here = &tree->nodes[node];
        if (kind == DECIMAL) { /* as JSON's reader leaves the 19 digits of nanoseconds */
            char *end;
            errno = 0;
            int64_t number = strtoll((const char *)here->text, &end, 10);
            if (errno || (Cursor)end != here->text + here->length) return false;
            here->number = number;
        }
        if (kind != INTEGER && kind != DECIMAL) return true;
        return set_logical(tree, here, type->logical, type->places);
    }
    if (type->count == 0 || kind != (type->physical == ARRAY ? LIST : OBJECT)) return true;
    const Child *first = &schema->children[type->first], *end = first + type->count;
    FOR_CHILDREN(child, tree, node) {
        const Child *field = first;
        int name = tree->nodes[child].name;
        while (field < end && type->physical == RECORD && field->name != name) field++;
        if (field < end && !apply(tree, schema, &schema->types[field->type], child)) return false;
    }
    return true;
}

/* The JSON reader takes only containers. Between brackets, one value is a list of one. */
static bool read_in_list(Tree *tree, Span value) {
    size_t length = value.end - value.at;
    uint8_t *list = scratch(tree, length + 2);
    list[0] = '[';
    memcpy(list + 1, value.at, length);
    memset(list + 1 + length, 0, PADDING);
    list[1 + length] = ']';
    return read_json(tree, (Span){list, list + length + 2}, true) && tree->count > 1 &&
           tree->nodes[1].next == tree->count;
}

bool read_any_json(Tree *tree, Span record) {
    if (!read_in_list(tree, record) || tree->count != 2) return false;
    tree->nodes[0] = tree->nodes[1];
    tree->nodes[0].next = tree->count = 1;
    return true;
}

bool read_envelope(Tree *tree, const Schema *schema, Span record, bool with_schema) {
    Span payload = {record.at + (schema->prefix.end - schema->prefix.at),
                    record.end - (schema->suffix.end - schema->suffix.at)};
    if (!read_in_list(tree, payload)) return false;
    tree->nodes[0].kind = OBJECT;
    tree->nodes[1].name = PAYLOAD;
    if (with_schema) {
        clear_tree(tree);
        if (!read_json(tree, padded(tree, record), true)) return false;
    }
    Lookup lookup = {tree, 0};
    tree->nodes[0].inner = member(&lookup, 0, PAYLOAD);
    return apply(tree, schema, schema->types, tree->nodes[0].inner);
}

bool may_be_envelope(const Tree *tree) {
    for (int32_t root = 0; root < tree->count; root = tree->nodes[root].next) {
        int found = 0;
        FOR_CHILDREN(child, tree, root) {
            const Node *node = &tree->nodes[child];
            if (node->name == SCHEMA) found |= node->kind == OBJECT || node->kind == NIL;
            else if (node->name == PAYLOAD) found |= 2;
            else found = 4;
            if (found == 4) break;
        }
        if (found == 3) return true;
    }
    return false;
}

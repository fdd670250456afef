/* Avro's binary encoding. Each function returns where it ended, or NULL to decline. */
#include "walks.h"

typedef struct {
    Tree *tree;
    const Schema *schema;
    Cursor end;
    int64_t *allowance; /* of fields: those that take no bytes can multiply without bound */
} Reader;

HOT Cursor read_long(const Reader *reader, Cursor p, int64_t *number) {
    uint64_t zigzag = 0;
    p = read_varint(p, reader->end, &zigzag);
    *number = unzigzag(zigzag);
    return p;
}

HOT Cursor read_bytes(const Reader *reader, Cursor p, Span *bytes) {
    int64_t length;
    if (!(p = read_long(reader, p, &length)) || length < 0 || length > reader->end - p) return NULL;
    *bytes = (Span){p, p + length};
    return bytes->end;
}

HOT bool is_member(const Type *type, int64_t index) { return index >= 0 && index < type->count; }

static Cursor read_nested(const Reader *reader, Cursor p, const Type *type, int name, int depth);

HOT Cursor read_value(const Reader *reader, Cursor p, int index, int name, int depth) {
    const Schema *schema = reader->schema;
    const Type *type = &schema->types[index];
    Tree *tree = reader->tree;
    int64_t number;
    Span bytes;
    if (type->wire == UNION) {
        if (!(p = read_long(reader, p, &number)) || !is_member(type, number)) return NULL;
        type = &schema->types[schema->members[type->first + number].type];
    }
    switch (type->wire) {
    case NOTHING: return add_number(tree, NIL, name, 0), p;
    case BOOL:
        if (p == reader->end || *p > 1) return NULL;
        return add_number(tree, BOOLEAN, name, *p), p + 1;
    case ZIGZAG64:
        if (!(p = read_long(reader, p, &number)) || number == INT64_MIN) return NULL;
        add_number(tree, INTEGER, name, number);
        break;
    case FLOAT:
    case DOUBLE:
        number = type->wire == FLOAT ? 4 : 8;
        return reader->end - p < number ? NULL : (add_real(tree, name, p, number), p + number);
    case STRING:
    case BYTES:
        if (!(p = read_bytes(reader, p, &bytes)) || (type->wire == STRING && !is_utf8(bytes)))
            return NULL;
        add_text(tree, TEXT, name, bytes);
        break;
    case SIZED:
    case REST:
        number = type->wire == REST ? reader->end - p : type->size;
        if (reader->end - p < number) return NULL;
        add_text(tree, TEXT, name, (Span){p, p + number});
        p += number;
        break;
    case ENUM:
        if (!(p = read_long(reader, p, &number)) || !is_member(type, number)) return NULL;
        add_text(tree, TEXT, name, member_text(schema, &schema->members[type->first + number]));
        return p;
    default: return depth == MAX_DEPTH ? NULL : read_nested(reader, p, type, name, depth + 1);
    }
    if (name == UNWANTED || type->logic == AS_IS) return p;
    return set_logical(tree, last_node(tree), type->logic, type->places) ? p : NULL;
}

/* Debezium's record of a scale and a value. */
static Cursor read_self_scaled(const Reader *reader, Cursor p, int name) {
    int64_t places;
    Span bytes;
    if (!(p = read_long(reader, p, &places)) || !(p = read_bytes(reader, p, &bytes))) return NULL;
    if (name == UNWANTED) return p;
    add_text(reader->tree, TEXT, name, bytes);
    bool fits = places == (int32_t)places;
    return fits && set_logical(reader->tree, last_node(reader->tree), SCALED, places) ? p : NULL;
}

/* Arrays and maps come in blocks. A negative count is followed by the block's size. */
static Cursor read_blocks(const Reader *reader, Cursor p, const Type *type, bool wanted,
                          int depth) {
    int element = reader->schema->members[type->first].type;
    for (int64_t count, size; (p = read_long(reader, p, &count)) && count;) {
        if (count < 0 && (count == INT64_MIN || !(p = read_long(reader, p, &size)))) return NULL;
        if ((count = llabs(count)) > reader->end - p) return NULL;
        while (count--) {
            int name = wanted ? NAMELESS : UNWANTED;
            if (type->wire == MAP) {
                Span key;
                if (!(p = read_bytes(reader, p, &key)) || !is_utf8(key)) return NULL;
                if (wanted) name = find_name(reader->tree, key);
            }
            if (!(p = read_value(reader, p, element, name, depth))) return NULL;
        }
    }
    return p;
}

static Cursor read_nested(const Reader *reader, Cursor p, const Type *type, int name, int depth) {
    if (type->wire == UNION) return NULL; /* directly in another, which Avro forbids */
    if (type->logic == SELF_SCALED) return read_self_scaled(reader, p, name);
    int32_t node = open_container(reader->tree, type->wire == ARRAY ? LIST : OBJECT, name);
    if (type->wire == RECORD) {
        if ((*reader->allowance -= type->count) < 0) return NULL;
        const Member *field = &reader->schema->members[type->first], *end = field + type->count;
        for (; p != NULL && field < end; field++)
            p = read_value(reader, p, field->type, node < 0 ? UNWANTED : field->name, depth);
    } else {
        p = read_blocks(reader, p, type, node >= 0, depth);
    }
    close_container(reader->tree, node);
    return p;
}

bool read_avro(Tree *tree, const Schema *schema, Span body) {
    int64_t allowance = 64 * (body.end - body.at) + 65536;
    Reader reader = {tree, schema, body.end, &allowance};
    return read_value(&reader, body.at, 0, NAMELESS, 0) == body.end;
}

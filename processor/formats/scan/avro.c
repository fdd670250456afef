/* Avro's binary encoding. Each function returns where it ended, or NULL to decline. */
#include "schemas.h"

typedef struct {
    Tree *tree;
    const Schema *schema;
    Cursor end;
    int64_t *allowance; /* of fields: those that take no bytes can multiply without bound */
} AvroReader;

HOT Cursor read_long(const AvroReader *reader, Cursor p, int64_t *number) {
    uint64_t zigzag = 0;
    p = read_varint(p, reader->end, &zigzag);
    *number = unzigzag(zigzag);
    return p;
}

HOT Cursor read_bytes(const AvroReader *reader, Cursor p, Span *bytes) {
    int64_t length;
    if (!(p = read_long(reader, p, &length)) || length < 0 || length > reader->end - p) return NULL;
    *bytes = (Span){p, p + length};
    return bytes->end;
}

HOT bool is_child(const Type *type, int64_t index) { return index >= 0 && index < type->count; }

static Cursor read_nested(const AvroReader *reader, Cursor p, const Type *type, int name,
                          int depth);

HOT Cursor read_value(const AvroReader *reader, Cursor p, int index, int name, int depth) {
    const Schema *schema = reader->schema;
    const Type *type = &schema->types[index];
    Tree *tree = reader->tree;
    int64_t number;
    Span bytes;
    if (type->physical == UNION) {
        if (!(p = read_long(reader, p, &number)) || !is_child(type, number)) return NULL;
        type = &schema->types[schema->children[type->first + number].type];
    }
    switch (type->physical) {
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
        number = type->physical == FLOAT ? 4 : 8;
        return reader->end - p < number ? NULL : (add_real(tree, name, p, number), p + number);
    case STRING:
    case BYTES:
        if (!(p = read_bytes(reader, p, &bytes)) || (type->physical == STRING && !is_utf8(bytes)))
            return NULL;
        add_text(tree, TEXT, name, bytes);
        break;
    case FIXED_BYTES:
    case BARE_BYTES:
        number = type->physical == BARE_BYTES ? reader->end - p : type->size;
        if (reader->end - p < number) return NULL;
        add_text(tree, TEXT, name, (Span){p, p + number});
        p += number;
        break;
    case ENUM:
        if (!(p = read_long(reader, p, &number)) || !is_child(type, number)) return NULL;
        add_text(tree, TEXT, name, child_text(schema, &schema->children[type->first + number]));
        return p;
    default: return depth == MAX_DEPTH ? NULL : read_nested(reader, p, type, name, depth + 1);
    }
    if (name == UNWANTED || type->logical == AS_IS) return p;
    return set_logical(tree, last_node(tree), type->logical, type->places) ? p : NULL;
}

/* Debezium's record of a scale and a value. */
static Cursor read_variable_decimal(const AvroReader *reader, Cursor p, int name) {
    int64_t places;
    Span bytes;
    if (!(p = read_long(reader, p, &places)) || !(p = read_bytes(reader, p, &bytes))) return NULL;
    if (name == UNWANTED) return p;
    add_text(reader->tree, TEXT, name, bytes);
    if (places != (int32_t)places) return NULL;
    return set_logical(reader->tree, last_node(reader->tree), FIXED_DECIMAL, places) ? p : NULL;
}

/* Arrays and maps come in blocks. A negative count is followed by the block's size. */
static Cursor read_blocks(const AvroReader *reader, Cursor p, const Type *type, bool wanted,
                          int depth) {
    int element = reader->schema->children[type->first].type;
    for (int64_t count, size; (p = read_long(reader, p, &count)) && count;) {
        if (count < 0 && (count == INT64_MIN || !(p = read_long(reader, p, &size)))) return NULL;
        if ((count = llabs(count)) > reader->end - p) return NULL;
        while (count--) {
            int name = wanted ? NAMELESS : UNWANTED;
            if (type->physical == MAP) {
                Span key;
                if (!(p = read_bytes(reader, p, &key)) || !is_utf8(key)) return NULL;
                if (wanted) name = find_name(reader->tree, key);
            }
            if (!(p = read_value(reader, p, element, name, depth))) return NULL;
        }
    }
    return p;
}

static Cursor read_nested(const AvroReader *reader, Cursor p, const Type *type, int name,
                          int depth) {
    if (type->physical == UNION) return NULL; /* directly in another, which Avro forbids */
    if (type->logical == VARIABLE_DECIMAL) return read_variable_decimal(reader, p, name);
    int32_t node = open_container(reader->tree, type->physical == ARRAY ? LIST : OBJECT, name);
    if (type->physical == RECORD) {
        if ((*reader->allowance -= type->count) < 0) return NULL;
        const Child *field = &reader->schema->children[type->first], *end = field + type->count;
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
    AvroReader reader = {tree, schema, body.end, &allowance};
    return read_value(&reader, body.at, 0, NAMELESS, 0) == body.end;
}

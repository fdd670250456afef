/* Protobuf's wire format. Groups, and messages that would have to be merged, are declined. */
#include "schemas.h"

enum { VARINT, EIGHT_BYTES, LENGTH, FOUR_BYTES = 5 };
enum { MAX_MESSAGES = MAX_DEPTH / 2 - 1 }; /* each may lie in a list */
enum { NO_FIELDS = INT32_MIN };

typedef struct {
    Tree *tree;
    const Schema *schema;
} ProtobufReader;

/* A field as it is on the wire. */
typedef struct {
    uint64_t tag, number;
    Span bytes;
} WireField;

static bool read_message(const ProtobufReader *reader, Span message, const Type *type, int name,
                         int depth);

HOT int wire_type(const Type *type) {
    int physical = type->physical;
    if (physical >= STRING) return LENGTH;
    return physical >= DOUBLE ? EIGHT_BYTES : physical >= FLOAT ? FOUR_BYTES : VARINT;
}

HOT Cursor read_datum(Cursor p, Cursor end, int encoded, WireField *datum) {
    Cursor first = p;
    datum->bytes = (Span){p, p};
    if (encoded == VARINT) return read_varint(p, end, &datum->number);
    if (encoded == LENGTH) {
        if (!(p = read_varint(p, end, &datum->number)) || p - first > 5) return NULL;
    } else if (encoded == EIGHT_BYTES || encoded == FOUR_BYTES) {
        datum->number = encoded == FOUR_BYTES ? 4 : 8;
    } else {
        return NULL;
    }
    if (datum->number > (uint64_t)(end - p)) return NULL;
    datum->bytes = (Span){p, p + datum->number};
    return datum->bytes.end;
}

HOT Cursor read_field(Cursor first, Cursor end, WireField *datum) {
    Cursor p = read_varint(first, end, &datum->tag);
    if (p == NULL || p - first > 5 || datum->tag < 8 || datum->tag >> 32) return NULL;
    return read_datum(p, end, datum->tag & 7, datum);
}

/* Passes the plain fields that nobody wants, to the first that needs a look. NULL to decline. */
HOT Cursor skip_fields(const Schema *schema, const Type *type, bool wanted, Cursor p, Cursor end) {
    Cursor skips = schema->texts + type->skips;
    int mask = wanted ? 0xFF : IF_UNWANTED - 1;
    while (p < end) {
        uint64_t tag = *p, number;
        Cursor next = p + 1;
        if (tag >= 0x80) tag = (tag & 0x7F) | *next++ << 7;
        int skip = tag < (uint64_t)type->tags ? skips[tag] & mask : LOOK_UP;
        if (skip == SKIP_STRING || skip == SKIP_BYTES) {
            number = *next++;
            if (number >= 0x80) number = (number & 0x7F) | *next++ << 7;
            if (number >> 14 || (int64_t)number > end - next) return p;
            p = next + number;
            if (skip == SKIP_STRING && !is_utf8((Span){next, p})) return NULL;
        } else if (skip == SKIP_NUMBER) {
            uint64_t lasts = ~little_endian(next, 8) & UINT64_MAX / 255 * 0x80;
            p = lasts ? next + __builtin_ctzll(lasts) / 8 + 1 : read_varint(next, end, &number);
            if (p == NULL) return NULL;
        } else if (skip == SKIP_FOUR || skip == SKIP_EIGHT) {
            p = next + (skip == SKIP_FOUR ? 4 : 8);
        } else {
            return p;
        }
    }
    return p == end ? p : NULL;
}

/* Children are sorted by number, and mostly numbered without gaps. */
HOT const Child *numbered(const Schema *schema, const Type *type, int64_t number) {
    const Child *children = &schema->children[type->first];
    int64_t low = 0, high = type->count, guess = high ? number - children[0].number : -1;
    if (guess >= 0 && guess < high && children[guess].number == number) return &children[guess];
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (children[middle].number == number) return &children[middle];
        if (children[middle].number < number) low = middle + 1;
        else high = middle;
    }
    return NULL;
}

static bool add_scalar(const ProtobufReader *reader, const Type *type, int name,
                       const WireField *datum) {
    Tree *tree = reader->tree;
    uint64_t bits = wire_type(type) == VARINT ? datum->number : little_endian(datum->bytes.at, 8);
    int64_t number = bits;
    switch (type->physical) {
    case BOOL: return add_number(tree, BOOLEAN, name, bits != 0), true;
    case FLOAT:
    case DOUBLE: return add_real(tree, name, datum->bytes.at, datum->number), true;
    case ZIGZAG32: number = unzigzag((uint32_t)bits); break;
    case ZIGZAG64: number = unzigzag(bits); break;
    case INT32:
    case SFIXED32: number = (int32_t)bits; break;
    case UINT32:
    case FIXED32: number = (uint32_t)bits; break;
    case ENUM: {
        if (type->logical == NULL_VALUE) return add_number(tree, NIL, name, 0), true;
        const Child *symbol = numbered(reader->schema, type, number = (int32_t)bits);
        if (symbol) return add_text(tree, TEXT, name, child_text(reader->schema, symbol)), true;
    }
    }
    add_number(tree, INTEGER, name, number);
    if (number < 0 && (type->physical == UINT64 || type->physical == FIXED64))
        return set_decimal(tree, last_node(tree), bits, 0);
    return number != INT64_MIN;
}

HOT bool add_value(const ProtobufReader *reader, const Type *type, int name, const WireField *datum,
                   int depth) {
    if (type->physical < STRING) return name == UNWANTED || add_scalar(reader, type, name, datum);
    if (type->physical == RECORD) return read_message(reader, datum->bytes, type, name, depth + 1);
    add_text(reader->tree, TEXT, name, datum->bytes);
    if (type->physical == STRING) return is_utf8(datum->bytes);
    return name == UNWANTED || type->logical == AS_IS ||
           set_logical(reader->tree, last_node(reader->tree), type->logical, 0);
}

/* One element, or a packed run of them. */
static bool add_elements(const ProtobufReader *reader, const Type *type, int name, WireField datum,
                         int depth) {
    if ((int)(datum.tag & 7) == wire_type(type))
        return add_value(reader, type, name, &datum, depth);
    if ((datum.tag & 7) != LENGTH) return false;
    for (Span run = datum.bytes; run.at < run.end;) {
        if (!(run.at = read_datum(run.at, run.end, wire_type(type), &datum))) return false;
        if (!add_value(reader, type, name, &datum, depth)) return false;
    }
    return true;
}

/* A message of just the fields 1 to 3 at most, each once. One that is left out is zero. */
static bool read_few(const ProtobufReader *reader, Span message, const Type *type,
                     WireField few[3]) {
    static const uint8_t zeros[PADDING];
    const Child *fields = &reader->schema->children[type->first];
    Cursor p = message.at;
    for (int i = 0; i < type->count && i < 3; i++) {
        int encoded = wire_type(&reader->schema->types[fields[i].type]);
        bool there = p < message.end && *p == ((i + 1) << 3 | encoded);
        if (!there) read_datum(zeros, zeros + 8, encoded, &few[i]);
        else if (!(p = read_field(p, message.end, &few[i]))) return false;
    }
    return p == message.end;
}

static bool add_entry(const ProtobufReader *reader, const Type *entry, const WireField *datum,
                      int depth) {
    const Child *fields = &reader->schema->children[entry->first];
    const Type *types = reader->schema->types;
    Tree *tree = reader->tree;
    WireField few[3] = {0};
    if ((datum->tag & 7) != LENGTH || !read_few(reader, datum->bytes, entry, few) ||
        !add_value(reader, &types[fields[0].type], NAMELESS, &few[0], depth))
        return false;
    Node key = tree->nodes[--tree->count];
    if (key.kind == INTEGER) set_decimal(tree, &key, key.number, 0);
    if (key.kind == BOOLEAN) {
        key.length = key.number ? 4 : 5;
        key.text = (Cursor)(key.length == 4 ? "true" : "false");
    }
    int name = find_name(tree, text_of(&key));
    return add_value(reader, &types[fields[1].type], name, &few[1], depth);
}

/* The elements may lie anywhere in the message, and a list's nodes must be together. */
static bool add_repeated(const ProtobufReader *reader, Span message, const Child *field, int name,
                         int depth) {
    const Type *type = &reader->schema->types[field->type];
    int32_t node = open_container(reader->tree, field->flags & MAPPED ? OBJECT : LIST, name);
    for (WireField datum; message.at < message.end;) {
        if (!(message.at = read_field(message.at, message.end, &datum))) return false;
        if (datum.tag >> 3 != (uint64_t)field->number) continue;
        if (!(field->flags & MAPPED ? add_entry(reader, type, &datum, depth)
                                    : add_elements(reader, type, NAMELESS, datum, depth)))
            return false;
    }
    return close_container(reader->tree, node), true;
}

/* A time, a duration, a date or a decimal. */
static bool add_well_known(const ProtobufReader *reader, Span message, const Type *type, int name) {
    Tree *tree = reader->tree;
    WireField few[3] = {0};
    if (!read_few(reader, message, type, few)) return false;
    int64_t first = few[0].number, second = (int32_t)few[1].number, third = (int32_t)few[2].number;
    add_text(tree, TEXT, name, few[0].bytes);
    switch (type->logical) {
    case TIMESTAMP: return set_timestamp(tree, last_node(tree), first, second, true);
    case DATE: return set_date(tree, last_node(tree), first, second, third);
    case VARIABLE_DECIMAL: return set_logical(tree, last_node(tree), FIXED_DECIMAL, third);
    default: return set_decimal(tree, last_node(tree), (__int128)first * 1000000000 + second, 9);
    }
}

/* The least step from one field's number to the next, up to 1. NO_FIELDS if it is no message. */
static int64_t least_step(Span message) {
    int64_t least = 1, last = 0;
    for (WireField datum; message.at < message.end; last = datum.tag >> 3) {
        if (!(message.at = read_field(message.at, message.end, &datum))) return NO_FIELDS;
        least = Py_MIN(least, (int64_t)(datum.tag >> 3) - last);
    }
    return least;
}

/* Whether it may be a message after its length, which schemas/protobuf.py then decides. */
static bool may_be_delimited(const Schema *schema, Span message) {
    uint64_t length;
    if (schema->encoding != PROTOBUF || schema->prefix.at != schema->prefix.end) return false;
    Cursor p = read_varint(message.at, message.end, &length);
    if (p == NULL || length != (uint64_t)(message.end - p)) return false;
    int64_t step = least_step((Span){p, message.end});
    return step >= 0 || (step != NO_FIELDS && least_step(message) < 1);
}

static bool read_message(const ProtobufReader *reader, Span message, const Type *type, int name,
                         int depth) {
    const Schema *schema = reader->schema;
    bool wanted = name != UNWANTED, wrapper = type->logical == WRAPPER;
    if (depth > MAX_MESSAGES) return false;
    if (wanted && type->logical != AS_IS && !wrapper)
        return add_well_known(reader, message, type, name);
    /* A wrapper's one field takes its place. */
    int32_t first = reader->tree->count;
    int32_t node = wrapper ? -1 : open_container(reader->tree, OBJECT, name);
    uint64_t seen = 0, oneofs = 0;
    WireField datum;
    for (Cursor p = message.at;;) {
        if ((p = skip_fields(schema, type, wanted, p, message.end)) == message.end) break;
        if (p == NULL || !(p = read_field(p, message.end, &datum))) return false;
        const Child *field = numbered(schema, type, datum.tag >> 3);
        if (field == NULL && depth == 0 && may_be_delimited(schema, message)) return false;
        if (field == NULL) continue;
        const Type *inner = &schema->types[field->type];
        bool kept = wanted && field->bit >= 0;
        if (field->flags & REPEATED) {
            if (!kept && !add_elements(reader, inner, UNWANTED, datum, depth)) return false;
            continue;
        }
        if (wanted && field->oneof >= 0) {
            if (oneofs >> field->oneof & 1) return false;
            oneofs |= UINT64_C(1) << field->oneof;
        }
        if ((int)(datum.tag & 7) != wire_type(inner)) return false;
        if (kept && seen >> field->bit & 1) return false;
        if (kept) seen |= UINT64_C(1) << field->bit;
        int own = !kept ? UNWANTED : wrapper ? name : field->name;
        if (!add_value(reader, inner, own, &datum, depth)) return false;
    }
    const Child *field = &schema->children[type->first], *end = field + type->count;
    bool lacking = wanted && seen != (UINT64_C(1) << type->kept) - 1;
    for (; lacking && field < end; field++) {
        if (field->bit < 0 || seen >> field->bit & 1) continue;
        int own = wrapper ? name : field->name;
        if (field->flags & REPEATED) {
            if (!add_repeated(reader, message, field, own, depth)) return false;
        } else if (field->flags & DEFAULTED) {
            const Type *inner = &schema->types[field->type];
            Span text = child_text(schema, field);
            if (!read_datum(text.at, text.end, wire_type(inner), &datum) ||
                !add_value(reader, inner, own, &datum, depth))
                return false;
        }
    }
    if (wrapper && reader->tree->count == first) add_number(reader->tree, NIL, name, 0);
    return close_container(reader->tree, node), true;
}

bool read_protobuf(Tree *tree, const Schema *schema, Span body) {
    ProtobufReader reader = {tree, schema};
    if (schema->encoding == PROTOBUF)
        return read_message(&reader, body, schema->types, NAMELESS, 0);
    for (WireField datum; body.at < body.end;) {
        if (!(body.at = read_datum(body.at, body.end, LENGTH, &datum))) return false;
        if (!read_message(&reader, datum.bytes, schema->types, NAMELESS, 0)) return false;
    }
    return tree->count > 0;
}

/* Records that a schema describes. schemas/compiled.py compiles the writer's schema, and the bytes
 * with which a record begins say which schema reads it. Compiled schemas are trusted. */
#ifndef HITTERS_SCHEMAS_H
#define HITTERS_SCHEMAS_H

#include "paths.h"

#define ENCODINGS AVRO, PROTOBUF, DELIMITED, FRAMED_JSON, CONNECT
/* How a value is written. Protobuf relies on this order: varints, 4 bytes, 8 bytes, the rest. */
#define PHYSICAL_TYPES                                                                         \
    NOTHING, BOOL, ZIGZAG32, ZIGZAG64, INT32, INT64, UINT32, UINT64, ENUM, FLOAT, FIXED32,     \
    SFIXED32, DOUBLE, FIXED64, SFIXED64, STRING, BYTES, RECORD, ARRAY, MAP, UNION, FIXED_BYTES, \
    BARE_BYTES
/* What it stands for. */
#define LOGICAL_TYPES                                                                      \
    AS_IS, DATE, TIME_OF_DAY, TIMESTAMP, LOCAL_TIMESTAMP, FIXED_DECIMAL, VARIABLE_DECIMAL, \
    UUID, BINARY_UUID, ADDRESS, DURATION, WRAPPER, NULL_VALUE, BITS
/* How C gets past a Protobuf field. With IF_UNWANTED, only if the whole message is unwanted. */
#define SKIPS LOOK_UP, SKIP_NUMBER, SKIP_BYTES, SKIP_STRING, SKIP_FOUR, SKIP_EIGHT
enum { ENCODINGS };
enum { PHYSICAL_TYPES };
enum { LOGICAL_TYPES };
enum { SKIPS, IF_UNWANTED = 8 };
enum { REPEATED = 1, MAPPED = 2, DEFAULTED = 4, MOST_PLACES = 40 };

typedef struct {
    int32_t physical, logical;
    int32_t places;       /* of a decimal, of a second, or of a string of bits */
    int32_t size;         /* of FIXED_BYTES */
    int32_t first, count; /* its children: fields, branches, symbols, or the one element */
    int32_t kept;         /* how many of them are wanted */
    int32_t skips, tags;  /* of a Protobuf message: a text that has a Skip for each low tag */
} Type;

typedef struct {
    int32_t type, name, number, flags;
    int32_t oneof, bit;   /* its group, and its place among the wanted fields; or -1 */
    int32_t text, length; /* a symbol, or a default as it would be on the wire */
} Child;

typedef struct {
    Span prefix, suffix; /* of its records. Only Connect's envelope has a suffix */
    int header, encoding;
    int defaulted;     /* the columns of a change's row whose default is not blank */
    const Type *types; /* the record's own comes first */
    const Child *children;
    const uint8_t *texts;
} Schema;

typedef const uint8_t *Cursor;

/* As the readers of tree.h. The body, without its prefix, is followed by PADDING bytes. */
bool read_avro(Tree *tree, const Schema *schema, Span body);
bool read_protobuf(Tree *tree, const Schema *schema, Span body);
/* This one takes the whole record. */
bool read_envelope(Tree *tree, const Schema *schema, Span record, bool with_schema);
/* Reads JSON that is one value of any kind, such as a number. */
bool read_any_json(Tree *tree, Span record);
/* Whether a root of the tree may be Kafka Connect's envelope. */
bool may_be_envelope(const Tree *tree);

/* Each rewrites the node as what it stands for, or declines. */
bool set_logical(Tree *tree, Node *node, int logical, int places);
bool set_decimal(Tree *tree, Node *node, __int128 digits, int64_t places);
bool set_timestamp(Tree *tree, Node *node, int64_t seconds, int64_t nanoseconds, bool utc);
bool set_date(Tree *tree, Node *node, uint64_t year, uint64_t month, uint64_t day);
/* The shortest decimal that reads back as this 32-bit float. */
double shortest_float(float single);

HOT Node *last_node(Tree *tree) { return &tree->nodes[tree->count - 1]; }

HOT Span child_text(const Schema *schema, const Child *child) {
    return (Span){schema->texts + child->text, schema->texts + child->text + child->length};
}

/* NULL unless it ends by `end`. Ten bytes from p on are readable. */
HOT Cursor read_varint(Cursor p, Cursor end, uint64_t *number) {
    uint64_t value = *p++;
    if (value >= 0x80) {
        value &= 0x7F;
        for (int shift = 7;; shift += 7) {
            uint64_t byte = *p++;
            if (RARELY(shift == 63 && byte > 1)) return NULL;
            value |= (byte & 0x7F) << shift;
            if (byte < 0x80) break;
        }
    }
    *number = value;
    return p <= end ? p : NULL;
}

HOT int64_t unzigzag(uint64_t number) { return (int64_t)(number >> 1) ^ -(int64_t)(number & 1); }

HOT uint64_t little_endian(Cursor p, int size) {
    uint64_t number = 0;
    memcpy(&number, p, size);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    number = __builtin_bswap64(number);
#endif
    return number;
}

/* The text is followed by PADDING bytes. */
#if defined(__SSE2__) && !defined(PORTABLE)
#include <emmintrin.h>

HOT uint64_t high_bits(Cursor p) {
    return (uint32_t)_mm_movemask_epi8(_mm_loadu_si128((const __m128i *)p));
}

/* Most texts are shorter than 64 bytes, so their length decides no branch. */
HOT bool is_ascii(Span text) {
    for (Cursor p = text.at;; p += 64) {
        uint64_t bits = high_bits(p) | high_bits(p + 16) << 16 | high_bits(p + 32) << 32 |
                        high_bits(p + 48) << 48;
        if (text.end - p < 64) return !(bits & ((UINT64_C(1) << (text.end - p)) - 1));
        if (bits) return false;
    }
}

HOT bool is_utf8(Span text) { return is_ascii(text) || valid_utf8(text); }
#else
HOT bool is_utf8(Span text) { return valid_utf8(text); }
#endif

/* A float of 4 or 8 bytes. */
HOT void add_real(Tree *tree, int name, Cursor p, int size) {
    if (name == UNWANTED) return;
    union { uint32_t bits; float real; } narrow = {little_endian(p, 4)};
    union { uint64_t bits; double real; } wide = {little_endian(p, 8)};
    add_node(tree, REAL, name)->real = size == 4 ? shortest_float(narrow.real) : wide.real;
}

#endif

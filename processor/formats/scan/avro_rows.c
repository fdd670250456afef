/* Finds where the rows of an Avro container's block end, which only their schema tells. It checks
 * no more than that needs, so that a bad value costs its own row alone. */
#include "module.h"
#include "schemas.h"

typedef struct {
    const Type *types;
    const Child *children;
    Cursor end;
    int64_t allowance; /* of fields: those that take no bytes can multiply without bound */
} Skipper;

/* Each function returns where it ended, or NULL if the bytes do not fit the schema. */
HOT Cursor skip_long(const Skipper *skipper, Cursor p, int64_t *number) {
    uint64_t zigzag = 0;
    for (int shift = 0; p < skipper->end && shift < 64; shift += 7) {
        zigzag |= (uint64_t)(*p & 0x7F) << shift;
        if (*p++ < 0x80) return *number = unzigzag(zigzag), p;
    }
    return NULL;
}

HOT Cursor skip_so_many(const Skipper *skipper, Cursor p, int64_t size) {
    return size < 0 || size > skipper->end - p ? NULL : p + size;
}

HOT Cursor skip_text(const Skipper *skipper, Cursor p) {
    int64_t size;
    return (p = skip_long(skipper, p, &size)) ? skip_so_many(skipper, p, size) : NULL;
}

static Cursor skip_value(Skipper *skipper, Cursor p, int index, int depth) {
    const Type *type = &skipper->types[index];
    const Child *children = skipper->children + type->first;
    int64_t number, size;
    if (--skipper->allowance < 0 || depth > 16 * MAX_DEPTH) return NULL;
    switch (type->physical) {
    case NOTHING: return p;
    case BOOL: return skip_so_many(skipper, p, 1);
    case FLOAT: return skip_so_many(skipper, p, 4);
    case DOUBLE: return skip_so_many(skipper, p, 8);
    case FIXED_BYTES: return skip_so_many(skipper, p, type->size);
    case STRING:
    case BYTES: return skip_text(skipper, p);
    case UNION:
        if (!(p = skip_long(skipper, p, &number)) || number < 0 || number >= type->count)
            return NULL;
        return skip_value(skipper, p, children[number].type, depth + 1);
    case RECORD:
        for (int i = 0; p != NULL && i < type->count; i++)
            p = skip_value(skipper, p, children[i].type, depth + 1);
        return p;
    case ARRAY:
    case MAP:
        while ((p = skip_long(skipper, p, &number)) && number) {
            if (number < 0 && (p = skip_long(skipper, p, &size))) p = skip_so_many(skipper, p, size);
            for (; p != NULL && number > 0; number--) {
                if (type->physical == MAP && !(p = skip_text(skipper, p))) break;
                p = skip_value(skipper, p, children->type, depth + 1);
            }
            if (p == NULL) break;
        }
        return p;
    default: return skip_long(skipper, p, &number);
    }
}

PyObject *split_avro(PyObject *Py_UNUSED(module), PyObject *args) {
    BUFFER(block); BUFFER(types); BUFFER(children); BUFFER(ends);
    if (!PyArg_ParseTuple(args, "y*y*y*w*", &block, &types, &children, &ends)) return NULL;
    Cursor first = block.buf, p = first;
    Skipper skipper = {types.buf, children.buf, first + block.len, 64 * block.len + 65536};
    Py_ssize_t rows = 0;
    while (rows < ends.len / 8 && (p = skip_value(&skipper, p, 0, 0)))
        ((int64_t *)ends.buf)[rows++] = p - first;
    return PyLong_FromSsize_t(rows);
}

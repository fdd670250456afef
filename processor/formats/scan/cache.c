/* Finds a record's compiled schema. */
#include "cache.h"

bool take_schemas(SchemaCache *cache) {
    PyObject *known = PyList_GetItem(cache->list, 0);
    if (known == NULL || known == cache->known) return known != NULL;
    if (!PyTuple_Check(known)) return misfit() != NULL;
    Py_XSETREF(cache->known, Py_NewRef(known));
    cache->schemas = resized(cache->schemas, PyTuple_GET_SIZE(known) * sizeof(Schema));
    for (cache->count = 0; cache->count < PyTuple_GET_SIZE(known); cache->count++) {
        Schema *schema = &cache->schemas[cache->count];
        Py_ssize_t before, after, unused;
        if (!PyArg_ParseTuple(PyTuple_GET_ITEM(known, cache->count), "iy#y#iiy#y#y#",
                              &schema->header, &schema->prefix.at, &before, &schema->suffix.at,
                              &after, &schema->encoding, &schema->defaulted, &schema->types,
                              &unused, &schema->children, &unused, &schema->texts, &unused))
            return false;
        schema->prefix.end = schema->prefix.at + before;
        schema->suffix.end = schema->suffix.at + after;
    }
    return true;
}

/* The one that is found moves to the front. */
const Schema *find_schema(SchemaCache *cache, const KeyOrValue *part) {
    for (Schema *schema = cache->schemas; schema < cache->schemas + cache->count; schema++) {
        ptrdiff_t length = schema->prefix.end - schema->prefix.at;
        Span start = part->header ? part->id : part->bytes;
        if (!part->header && start.end - start.at > length) start.end = start.at + length;
        if (schema->header != part->header || !same(schema->prefix, start)) continue;
        if ((length = schema->suffix.end - schema->suffix.at) != 0) {
            Cursor end = part->bytes.end;
            if (end - start.end < length || memcmp(end - length, schema->suffix.at, length))
                continue;
        }
        if (schema != cache->schemas) {
            Schema found = *schema;
            *schema = *cache->schemas;
            *cache->schemas = found;
        }
        return cache->schemas;
    }
    return NULL;
}

void free_cache(SchemaCache *cache) {
    free(cache->schemas);
    Py_XDECREF(cache->known);
}

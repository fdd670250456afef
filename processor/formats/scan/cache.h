/* The schemas that have been learnt, and how a record names one. schemas/cache.py fills it. */
#ifndef HITTERS_CACHE_H
#define HITTERS_CACHE_H

#include "schemas.h"

typedef struct {
    PyObject *list;  /* of one tuple, which is replaced when a schema is learnt */
    PyObject *known; /* the tuple that `schemas` points into */
    Schema *schemas;
    Py_ssize_t count;
} SchemaCache;

/* A key or a value. If a header holds the id of its schema, `header` says which. */
typedef struct {
    Span bytes, id;
    int header;
} KeyOrValue;

/* Needs the interpreter's lock. False if an exception is set. */
bool take_schemas(SchemaCache *cache);
/* NULL if it is not known. What it returns is good until the next call. */
const Schema *find_schema(SchemaCache *cache, const KeyOrValue *part);
void free_cache(SchemaCache *cache);

#endif

/* The module, and the names of a group's items. */
#include "bag.h"

PyObject *pair_up(PyObject *Py_UNUSED(module), PyObject *args) {
    ITEMS_LOCALS; BUFFER(group_data); BUFFER(group_starts); BUFFER(group_ends);
    Items groups;
    if (!PyArg_ParseTuple(args, "y*y*y*y*y*y*", &group_data, &group_starts, &group_ends, &data,
                          &starts, &ends))
        return NULL;
    if (!view_items(&items, &data, &starts, &ends) ||
        !view_items(&groups, &group_data, &group_starts, &group_ends) ||
        groups.count != items.count)
        return misfit();
    Py_ssize_t size = 0;
    for (Py_ssize_t i = 0; i < items.count; i++)
        size += PREFIX + 1 + groups.ends[i] - groups.starts[i] + items.ends[i] - items.starts[i];
    PyObject *result = PyBytes_FromStringAndSize(NULL, size);
    char *out = result ? PyBytes_AS_STRING(result) : NULL;
    for (Py_ssize_t i = 0; out && i < items.count; i++) {
        int64_t group = groups.ends[i] - groups.starts[i], item = items.ends[i] - items.starts[i];
        for (int shift = 0; shift < 32; shift += 8) *out++ = (char)(group >> shift);
        memcpy(out, groups.data + groups.starts[i], group);
        out[group] = 0;
        memcpy(out + group + 1, items.data + items.starts[i], item);
        out += group + 1 + item;
    }
    return result;
}

#define METHOD(name) {#name, name, METH_VARARGS, NULL},
static PyMethodDef methods[] = {ROW_FUNCTIONS(METHOD){NULL, NULL, 0, NULL}};

#define EXPORT(name) (PyModule_AddIntMacro(module, name) < 0)

static int add_layout(PyObject *module) {
    if (EXPORT(SEEN) || EXPORT(OVER) || EXPORT(UNDER) || EXPORT(BAG) || EXPORT(MISSED) ||
        EXPORT(LENGTH) || EXPORT(HEAD_WORDS) || EXPORT(UNHELD) || EXPORT(TOTAL) || EXPORT(FIRST) ||
        EXPORT(MOST_CELLS) || EXPORT(DENSE) || EXPORT(COUNT_BITS) || EXPORT(ZERO_BUCKET) ||
        EXPORT(EDGE_BITS) || EXPORT(PREFIX))
        return -1;
    PyObject *edges = PyBytes_FromStringAndSize((const char *)EDGES, sizeof EDGES);
    int failed = PyModule_AddObjectRef(module, "EDGES", edges);
    Py_XDECREF(edges);
    return failed;
}

static PyModuleDef_Slot steps[] = {{Py_mod_exec, add_layout}, {0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_rows", .m_methods = methods,
                                 .m_slots = steps};

PyMODINIT_FUNC PyInit__rows(void) { return PyModuleDef_Init(&definition); }

/* The numbers that Python shares with C become attributes of the module, under their names here. */
#include "pick.h"

#define SHARED(name) {#name, name}

static const struct {
    const char *name;
    long number;
} CONSTANTS[] = {
    SHARED(MAX_DEPTH), SHARED(MAX_COLUMN_BYTES), SHARED(CELL_BYTES),
};

bool add_constants(PyObject *module) {
    for (size_t i = 0; i < sizeof CONSTANTS / sizeof *CONSTANTS; i++) {
        if (PyModule_AddIntConstant(module, CONSTANTS[i].name, CONSTANTS[i].number) < 0)
            return false;
    }
    return PyModule_AddStringMacro(module, TOO_LARGE_DETAIL) == 0;
}

/* Hands libFuzzer's inputs to targets.py. The extensions report their coverage to this program. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

static PyObject *run;

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    Py_InitializeEx(0); /* the signals are libFuzzer's */
    PyObject *targets = PyImport_ImportModule("tests.fuzz.targets");
    if (targets != NULL && (run = PyObject_GetAttrString(targets, "run")) != NULL) return 0;
    PyErr_Print();
    exit(1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    PyObject *result = PyObject_CallFunction(run, "y#", data, (Py_ssize_t)size);
    if (result == NULL) {
        PyErr_Print();
        abort();
    }
    Py_DECREF(result);
    return 0;
}

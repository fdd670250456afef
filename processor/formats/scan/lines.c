/* Where the lines of a text end. */
#include "module.h"

static Py_ssize_t count_ends(const uint8_t *text, Py_ssize_t size) {
    Py_ssize_t count = 0, at = 0;
    for (; size - at >= 128; at += 128) {
        uint8_t some = 0; /* as narrow as the text's bytes, so that the compiler uses vectors */
        for (int i = 0; i < 128; i++) some += text[at + i] == '\n';
        count += some;
    }
    for (; at < size; at++) count += text[at] == '\n';
    return count;
}

PyObject *count_lines(PyObject *Py_UNUSED(module), PyObject *args) {
    BUFFER(text);
    if (!PyArg_ParseTuple(args, "y*", &text)) return NULL;
    return PyLong_FromSsize_t(count_ends(text.buf, text.len));
}

PyObject *line_ends(PyObject *Py_UNUSED(module), PyObject *args) {
    const char *text;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(args, "y#", &text, &size)) return NULL;
    PyObject *ends = PyBytes_FromStringAndSize(NULL, 8 * count_ends((const uint8_t *)text, size));
    if (ends == NULL) return NULL;
    char *to = PyBytes_AS_STRING(ends);
    for (const char *p = text; (p = memchr(p, '\n', text + size - p)) != NULL; p++, to += 8)
        memcpy(to, &(int64_t){p - text}, 8);
    return ends;
}

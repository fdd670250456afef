/* Columns as C writes them, here and in the plan's steps. column.py describes them. */
#ifndef HITTERS_CELLS_H
#define HITTERS_CELLS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define HOT static inline __attribute__((always_inline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)

/* Each list of names in a macro is also exported to Python, by constants.c. */
#define KINDS \
    ABSENT, NIL, TEXT, INTEGER, DECIMAL, BOOLEAN, MOMENT, WIDE, OBJECT, LIST, OTHER, ELEMENTS, \
    FAULT, UNSURE
enum { KINDS };

typedef struct {
    const uint8_t *at, *end;
} Span;

/* Where this thread goes when memory runs out. Whoever set it frees what was allocated. */
extern _Thread_local jmp_buf out_of_memory;

static inline void *resized(void *memory, size_t size) {
    void *moved = realloc(memory, size ? size : 1);
    if (moved == NULL) longjmp(out_of_memory, 1);
    return moved;
}

typedef struct {
    uint8_t *kinds, *data;
    int64_t *starts, *ends; /* a cell without text has its number as its start */
    int64_t count, room, size, data_room;
    int64_t ended; /* the ends from here on are not yet written, which spares a column of numbers */
} Cells;

static inline void grow_cells(Cells *cells, int64_t room) {
    cells->kinds = resized(cells->kinds, room);
    cells->starts = resized(cells->starts, 8 * room);
    cells->ends = resized(cells->ends, 8 * room);
    cells->room = room;
}

/* Gives the cells that have no end a zero. The caller writes `more` ends after them. */
HOT void fill_ends(Cells *cells, int64_t more) {
    for (int64_t at = cells->ended; RARELY(at < cells->count); at++) cells->ends[at] = 0;
    cells->ended = cells->count + more;
}

HOT void put_number(Cells *cells, int kind, int64_t number) {
    if (RARELY(cells->count == cells->room)) grow_cells(cells, 2 * cells->room + 64);
    int64_t at = cells->count++;
    cells->starts[at] = number;
    cells->kinds[at] = kind;
}

HOT void put_cell(Cells *cells, int kind, int64_t start, int64_t end) {
    fill_ends(cells, 1);
    put_number(cells, kind, start);
    cells->ends[cells->count - 1] = end;
}

/* Room for so many more cells. The copy can live in registers while they are written. */
HOT Cells with_room(Cells *cells, int64_t more) {
    if (cells->count + more > cells->room) grow_cells(cells, 2 * cells->room + more);
    return *cells;
}

HOT void set_number(const Cells *cells, int64_t row, int64_t number) {
    cells->starts[cells->count + row] = number;
}

HOT void set_span(const Cells *cells, int64_t row, int64_t start, int64_t end) {
    set_number(cells, row, start);
    cells->ends[cells->count + row] = end;
}

/* Makes cells of the rows that were set. */
HOT void add_cells(Cells *cells, int kind, int64_t count) {
    if (kind == TEXT) fill_ends(cells, count);
    memset(cells->kinds + cells->count, kind, count);
    cells->count += count;
}

/* Room for the next cell's text, and 16 bytes more. `end_text` makes it a cell. */
HOT uint8_t *begin_text(Cells *cells, int64_t most) {
    if (RARELY(cells->size + most + 16 > cells->data_room)) {
        int64_t room = 2 * cells->data_room + most + 16 * cells->room + 16;
        cells->data = resized(cells->data, room);
        cells->data_room = room;
    }
    return cells->data + cells->size;
}

HOT void end_text(Cells *cells, int kind, const uint8_t *end) {
    int64_t start = cells->size;
    put_cell(cells, kind, start, cells->size = end - cells->data);
}

/* For a text that is followed by 16 readable bytes, into room from `begin_text`. */
HOT void copy_padded(uint8_t *to, const uint8_t *text, int64_t length) {
    memcpy(to, text, 16);
    for (int64_t done = 16; done < length; done += 16) memcpy(to + done, text + done, 16);
}

HOT void put_text(Cells *cells, int kind, Span text) {
    uint8_t *to = begin_text(cells, text.end - text.at);
    memcpy(to, text.at, text.end - text.at);
    end_text(cells, kind, to + (text.end - text.at));
}

static inline PyObject *bytes_of(const void *memory, int64_t size) {
    return PyBytes_FromStringAndSize(size ? memory : "", size);
}

/* Memory from `resized` that Python reads as a buffer, and frees with its last view. */
typedef struct {
    PyObject_HEAD
    void *memory;
    Py_ssize_t size;
} Owner;

static inline int view_owner(PyObject *self, Py_buffer *view, int flags) {
    return PyBuffer_FillInfo(view, self, ((Owner *)self)->memory, ((Owner *)self)->size, 1, flags);
}

static inline void free_owner(PyObject *self) {
    free(((Owner *)self)->memory);
    PyObject_Free(self);
}

/* Takes much memory away from the cells, which saves a copy. `pointer` points to theirs. */
static inline PyObject *give(void *pointer, int64_t size) {
    static PyBufferProcs buffer = {.bf_getbuffer = view_owner};
    static PyTypeObject type = {
        PyVarObject_HEAD_INIT(NULL, 0).tp_name = "Owner",
        .tp_basicsize = sizeof(Owner),
        .tp_dealloc = free_owner,
        .tp_as_buffer = &buffer,
        .tp_flags = Py_TPFLAGS_DEFAULT,
    };
    void *memory;
    memcpy(&memory, pointer, sizeof memory);
    if (size < 8192) return bytes_of(memory, size);
    Owner *owner = PyType_Ready(&type) < 0 ? NULL : PyObject_New(Owner, &type);
    if (owner == NULL) return NULL;
    owner->memory = memory;
    owner->size = size;
    memcpy(pointer, &(void *){NULL}, sizeof memory);
    PyObject *view = PyMemoryView_FromObject((PyObject *)owner);
    Py_DECREF(owner);
    return view;
}

/* The kinds, starts, ends and data. After it the cells can only be freed. */
static inline PyObject *export_cells(Cells *cells) {
    PyObject *starts = give(&cells->starts, 8 * cells->count);
    if (cells->ended) fill_ends(cells, 0);
    PyObject *ends = cells->ended ? give(&cells->ends, 8 * cells->count) : Py_XNewRef(starts);
    return Py_BuildValue("NNNN", bytes_of(cells->kinds, cells->count), starts, ends,
                         give(&cells->data, cells->size));
}

static inline void free_cells(Cells *cells) {
    free(cells->kinds);
    free(cells->starts);
    free(cells->ends);
    free(cells->data);
}

/* The length of the character at p, which is not ASCII, or 0 if it is not UTF-8. */
static inline int wide_character(const uint8_t *p, ptrdiff_t left) {
    uint8_t lead = *p;
    int length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    /* The second byte's range rules out overlong forms, surrogates and too high codes. */
    uint8_t low = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
    uint8_t high = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
    if (lead < 0xC2 || lead > 0xF4 || left < length || p[1] < low || p[1] > high) return 0;
    for (int i = 2; i < length; i++) {
        if ((p[i] & 0xC0) != 0x80) return 0;
    }
    return length;
}

HOT bool all_ascii(Span text) {
    uint64_t all = 0, word;
    if (text.end - text.at < 8) {
        while (text.at < text.end) all |= *text.at++;
    } else {
        for (memcpy(&all, text.end - 8, 8); text.end - text.at > 8; text.at += 8, all |= word)
            memcpy(&word, text.at, 8);
    }
    return !(all & UINT64_MAX / 255 * 0x80);
}

static inline bool valid_utf8(Span text) {
    if (all_ascii(text)) return true;
    while (text.at < text.end) {
        int length = *text.at < 0x80 ? 1 : wide_character(text.at, text.end - text.at);
        if (length == 0) return false;
        text.at += length;
    }
    return true;
}

HOT bool is_digit(uint8_t c) { return (uint8_t)(c - '0') < 10; }

/* A buffer argument, released when its function returns. */
#define BUFFER(name) Py_buffer name __attribute__((cleanup(release_buffer))) = {0}

static inline void release_buffer(Py_buffer *buffer) {
    if (buffer->obj != NULL) PyBuffer_Release(buffer);
}

static inline PyObject *misfit(void) {
    PyErr_SetString(PyExc_ValueError, "the arrays handed to C do not fit together");
    return NULL;
}

#endif

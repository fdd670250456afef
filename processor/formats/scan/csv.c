/* CSV and TSV: rows, and the cells of some columns without the space around them. */
#include "module.h"

typedef const uint8_t *Cursor;

typedef struct {
    Cursor end;           /* the text ends in a line end, which stops every loop */
    Cursor literal_until; /* before it, quotes are text */
    Span delimiter;
    const int32_t *wanted; /* for each named column, its number among `columns`, or -1 */
    int32_t named, column_count;
    int64_t line;
    Cells rows; /* each one's kind, its line, and how many cells or lines it has */
    Cells extents;
    Cells *columns;
} Csv;

HOT bool is_space(uint8_t c) { return c <= ' ' && (c >= 0x1C || (c >= '\t' && c <= '\r')); }

HOT bool is_delimiter(const Csv *csv, Cursor p) {
    Span mark = csv->delimiter;
    return *p == *mark.at && (mark.end - mark.at == 1 || (csv->end - p > mark.end - mark.at &&
                                                          !memcmp(p, mark.at, mark.end - mark.at)));
}

HOT Cursor cell_end(const Csv *csv, Cursor p) {
    const uint64_t ones = UINT64_MAX / 255, mark = *csv->delimiter.at * ones;
    for (;; p++) {
        for (uint64_t word; csv->end - p >= 8; p += 8) {
            memcpy(&word, p, 8);
            uint64_t a = word ^ mark, b = word ^ '\n' * ones;
            uint64_t found = (((a - ones) & ~a) | ((b - ones) & ~b)) & 0x80 * ones;
            if (!found) continue;
            if (PY_LITTLE_ENDIAN) p += __builtin_ctzll(found) / 8;
            break;
        }
        if (*p == '\n' || is_delimiter(csv, p)) return p;
    }
}

static void put_unquoted(Cells *cells, Span text) {
    uint8_t *to = begin_text(cells, text.end - text.at);
    for (; text.at < text.end; text.at += 1 + (*text.at == '"')) *to++ = *text.at;
    end_text(cells, TEXT, to);
}

/* Moves `*at` past the row, unless it is unfinished. `*size` gets its number of cells. */
HOT int read_row(Csv *csv, Cursor *at, int64_t *size) {
    Cursor p = *at;
    bool filled = false, overflows = false;
    for (*size = 0;; p += csv->delimiter.end - csv->delimiter.at) {
        while (*p == ' ') p++;
        bool quoted = *p == '"' && p >= csv->literal_until;
        Span text = {p + quoted, NULL};
        if (quoted) {
            for (p++; p < csv->end && (*p != '"' || *++p == '"'); p++) csv->line += *p == '\n';
            if (p == csv->end) return UNFINISHED;
            text.end = p - 1;
            while (*p == ' ' && *csv->delimiter.at != ' ') p++;
            if (*p != '\n' && !is_delimiter(csv, p)) {
                *at = (Cursor)memchr(p, '\n', csv->end - p) + 1;
                return MISQUOTED;
            }
        } else {
            text.end = p = cell_end(csv, p);
        }
        while (text.at < text.end && is_space(*text.at)) text.at++;
        while (text.at < text.end && is_space(text.end[-1])) text.end--;
        filled |= text.at < text.end;
        if (*size >= csv->named) {
            overflows |= text.at < text.end;
        } else if (csv->wanted[*size] >= 0) {
            Cells *cells = &csv->columns[csv->wanted[*size]];
            quoted ? put_unquoted(cells, text) : put_text(cells, TEXT, text);
        }
        ++*size;
        if (*p == '\n') break;
    }
    *at = p + 1;
    return !filled ? BLANK : *size < csv->named || overflows ? WRONG_WIDTH : WHOLE;
}

/* Returns where the first row begins that is not complete. */
static Cursor read_rows(Csv *csv, Cursor text, bool last) {
    bool tabs = *csv->delimiter.at == '\t';
    for (Cursor p = text; p < csv->end;) {
        Cursor first = p;
        int64_t line = csv->line, size;
        int kind = read_row(csv, &p, &size);
        int64_t lines = ++csv->line - line;
        /* Most writers of TSV do not quote: marks that enclose no cell are text. */
        bool again = tabs && (kind == MISQUOTED || (kind == UNFINISHED && last));
        for (int i = 0; kind != WHOLE && i < csv->column_count; i++) {
            csv->columns[i].count = csv->rows.count;
            if (!again && kind < BLANK) put_cell(&csv->columns[i], TEXT, 0, 0);
        }
        if (again) {
            csv->literal_until = kind == UNFINISHED ? csv->end : p;
            csv->line = line;
            p = first;
        } else if (kind == UNFINISHED) {
            csv->line = line;
            return first;
        } else if (kind != BLANK) {
            put_cell(&csv->rows, kind, line, kind == MISQUOTED ? lines : size);
            put_cell(&csv->extents, TEXT, first - text, p - text);
        }
    }
    return csv->end;
}

static PyObject *run(Csv *csv, PyObject *args) {
    BUFFER(text); BUFFER(delimiter); BUFFER(wanted);
    long long line;
    int last;
    if (!PyArg_ParseTuple(args, "y*y*y*Lp", &text, &delimiter, &wanted, &line, &last)) return NULL;
    Cursor first = text.buf, mark = delimiter.buf;
    if (!delimiter.len || (text.len && first[text.len - 1] != '\n')) return misfit();
    *csv = (Csv){.end = first + text.len, .literal_until = first, .line = line,
                     .delimiter = {mark, mark + delimiter.len}, .wanted = wanted.buf,
                     .named = wanted.len / 4};
    if (setjmp(out_of_memory)) return PyErr_NoMemory();
    size_t size = csv->named * sizeof(Cells);
    csv->columns = memset(resized(NULL, size), 0, size);
    for (int i = 0; i < csv->named; i++) {
        if (csv->wanted[i] >= 0 && csv->wanted[i] != csv->column_count++) return misfit();
    }
    Cursor rest = read_rows(csv, first, last);
    PyObject *columns = PyList_New(0);
    for (int i = -2; columns != NULL && i < csv->column_count; i++) {
        PyObject *cells =
            export_cells(i == -2 ? &csv->rows : i == -1 ? &csv->extents : &csv->columns[i]);
        if (cells == NULL || PyList_Append(columns, cells) < 0) Py_CLEAR(columns);
        Py_XDECREF(cells);
    }
    return Py_BuildValue("nLN", rest - first, (long long)csv->line, columns);
}

PyObject *split_rows(PyObject *Py_UNUSED(module), PyObject *args) {
    Csv csv = {0};
    PyObject *result = run(&csv, args);
    for (int i = 0; i < csv.column_count; i++) free_cells(&csv.columns[i]);
    free_cells(&csv.rows);
    free_cells(&csv.extents);
    free(csv.columns);
    return result;
}

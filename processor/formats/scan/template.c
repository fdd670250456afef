/* Learns a template, and reads by it. */
#include "template.h"
#include "simd.h"

bool is_flat(const Selection *selection) {
    for (int i = 0; i < selection->path_count; i++) {
        const Path *path = selection->paths[i];
        if (path->origin != IN_EVENT || path->steps[0].action != MEMBER ||
            path->steps[0].length != 1 || path->steps[1].action != END)
            return false;
    }
    return selection->each == NULL && !(selection->mode & (CHANGES | UNCUT));
}

/* To the closing quote, if nothing before it needs more than copying. */
HOT Cursor skip_text(Cursor p) {
    for (int length; RARELY(*(p = skip_plain(p)) >= 0x80) && (length = wide_character(p, 4));)
        p += length;
    return p;
}

/* NULL unless it is spelt as JSON demands, and fits. */
HOT Cursor read_whole(Cursor p, int64_t *number) {
    uint64_t sign = -(uint64_t)(*p == '-'), size = 0;
    Cursor digits = p += sign & 1;
    while (is_digit(*p)) size = size * 10 + (*p++ - '0');
    *number = (size ^ sign) - sign;
    return p == digits || p - digits > 18 || (*digits == '0' && p - digits > 1) ? NULL : p;
}

static bool set_piece(Piece *piece, Cursor from, Cursor to) {
    piece->length = to - from;
    memcpy(piece->text, from, sizeof piece->text);
    return to - from <= (ptrdiff_t)sizeof piece->text;
}

void learn_template(Template *template, const Tree *tree, Span record) {
    Piece pieces[MOST_VALUES + 1];
    Cursor from = record.at, p = skip_space(from);
    bool pair = *p == '[';
    int count = 0;
    if (!pair && *p != '{') return;
    do {
        if (count == (pair ? 2 : MOST_VALUES)) return;
        Piece *piece = &pieces[count];
        piece->name = count++;
        p = skip_space(p + 1);
        if (!pair) {
            if (*p != '"') return;
            Span key = {p + 1, skip_text(p + 1)};
            if (*key.end != '"' || *(p = skip_space(key.end + 1)) != ':') return;
            piece->name = find_name(tree, key);
            p = skip_space(p + 1);
        }
        piece->quoted = *p == '"';
        if (!set_piece(piece, from, p + piece->quoted)) return;
        from = piece->quoted ? skip_text(p + 1) : read_whole(p, &(int64_t){0});
        if (from == NULL || (piece->quoted && *from != '"')) return;
    } while (*(p = skip_space(from + pieces[count - 1].quoted)) == ',');
    if (*p != (pair ? ']' : '}') || skip_space(p + 1) != record.end) return;
    if (!set_piece(&pieces[count], from, record.end)) return;
    memcpy(template->pieces, pieces, (count + 1) * sizeof(Piece));
    template->count = count;
    template->kind = pair ? PAIR : PLAIN;
}

/* A piece holds no zero, so none matches past the record's end. It begins with what ends the value
 * before it, so a text with an escape or a number with a point does not fit. */
bool fit_record(Template *template, Span record) {
    Cursor p = record.at;
    for (int i = 0, count = template->count, row = template->rows;; i++) {
        const Piece *piece = &template->pieces[i];
        if (!begins_with(p, piece->text, piece->length)) return false;
        p += piece->length;
        if (i == count) break;
        if (piece->quoted) {
            Span text = {p, skip_text(p)};
            p = (template->values[i][row].text = text).end;
        } else if ((p = read_whole(p, &template->values[i][row].number)) == NULL) {
            return false;
        }
    }
    template->rows += p == record.end;
    return p == record.end;
}

static void put_texts(const Template *template, int value, Cells *column) {
    int64_t rows = template->rows, most = 0;
    for (int row = 0; row < rows; row++)
        most += template->values[value][row].text.end - template->values[value][row].text.at;
    begin_text(column, most);
    const Cells cells = with_room(column, rows);
    int64_t size = cells.size;
    for (int row = 0; row < rows; row++) {
        Span text = template->values[value][row].text;
        int64_t length = text.end - text.at;
        copy_padded(cells.data + size, text.at, length);
        set_span(&cells, row, size, size + length);
        size += length;
    }
    column->size = size;
    add_cells(column, TEXT, rows);
}

static void put_values(const Template *template, int name, Cells *column) {
    int value = template->count - 1; /* of members with the same name the last one counts */
    while (value >= 0 && template->pieces[value].name != name) value--;
    if (value >= 0 && template->pieces[value].quoted) {
        put_texts(template, value, column);
        return;
    }
    const Cells cells = with_room(column, template->rows);
    for (int row = 0; row < template->rows; row++)
        set_number(&cells, row, value < 0 ? 0 : template->values[value][row].number);
    add_cells(column, value < 0 ? ABSENT : INTEGER, template->rows);
}

void pick_rows(const Template *template, Selection *selection, int64_t source) {
    const Cells events = with_room(&selection->events, template->rows);
    for (int row = 0; row < template->rows; row++) set_number(&events, row, source + row);
    add_cells(&selection->events, template->kind, template->rows);
    for (int i = 0; i < selection->path_count; i++) {
        const Path *path = selection->paths[i];
        int name = template->kind == PAIR ? path->slot : path->steps[0].argument;
        put_values(template, name, &selection->columns[i]);
    }
}

/* Cuts a record's tree into events, and writes each event's cells. */
#include "../debezium/debezium.h"

typedef struct {
    Lookup lookup;
    Selection *selection;
    int64_t source;
    int32_t change;                /* the envelope of the row at hand */
    int32_t scopes[2 * MAX_STEPS]; /* what encloses the event, outermost first, and then itself */
    int depth;
} Picker;

/* The zeros that a number such as 1e900 gains when it is spelt out, as an item is. */
static int64_t hidden_digits(const uint8_t *first, const uint8_t *end) {
    const uint8_t *p = end;
    int64_t exponent = 0;
    while (p > first && (is_digit(p[-1]) || p[-1] == '+' || p[-1] == '-')) p--;
    if (p == first || (p[-1] | 32) != 'e') return 0;
    for (; p < end; p++) exponent = is_digit(*p) ? Py_MIN(10 * exponent + *p - '0', 1024) : 0;
    return exponent;
}

HOT void put_node(Lookup *lookup, Cells *cells, int32_t at) {
    const Node *node = &lookup->tree->nodes[at];
    if (1 << node->kind & (1 << TEXT | 1 << DECIMAL | 1 << FAULT)) {
        int32_t length = node->length;
        uint8_t *to = begin_text(cells, length);
        copy_padded(to, node->text, length);
        end_text(cells, node->kind, to + length);
        lookup->allowance -= length + (node->kind == DECIMAL ? hidden_digits(to, to + length) : 0);
    } else if (node->kind == ESCAPED) {
        end_text(cells, TEXT, unescape(begin_text(cells, node->length), text_of(node)));
        lookup->allowance -= node->length;
    } else if (node->kind == REAL) {
        uint8_t *to = begin_text(cells, 40), *end = spell_real(to, node->real);
        end_text(cells, DECIMAL, end);
        lookup->allowance -= end - to + hidden_digits(to, end);
    } else {
        put_number(cells, node->kind, node->number);
    }
}

static void put_elements(Lookup *lookup, Cells *cells, int32_t list, const PathStep *step) {
    FOR_CHILDREN(child, lookup->tree, list) {
        if (--lookup->allowance < 0) return;
        const PathStep *rest = step;
        int32_t node = step->action == END ? child : descend(lookup, child, &rest, false);
        if (node == NONE) continue;
        if (step->action != END && lookup->tree->nodes[node].kind == LIST) {
            put_elements(lookup, cells, node, rest);
        } else {
            lookup->allowance -= CELL_BYTES;
            put_node(lookup, cells, node);
        }
    }
}

/* The most common path: one name, in an event that nothing encloses. */
HOT bool is_own_member(const Picker *picker, const Path *path) {
    const PathStep *step = path->steps;
    return picker->depth == 1 && path->origin == IN_EVENT && step->action == MEMBER &&
           step->length == 1 && step[1].action == END &&
           picker->lookup.tree->nodes[picker->scopes[0]].kind == OBJECT;
}

/* One cell, or ELEMENTS with the number of cells that follow it. */
HOT void put_path(Picker *picker, Cells *cells, const Path *path) {
    Lookup *lookup = &picker->lookup;
    int32_t node = NONE;
    const PathStep *step = path->steps;
    if (is_own_member(picker, path)) {
        node = member(lookup, picker->scopes[0], step->argument);
        if (node == NONE) return put_number(cells, ABSENT, 0);
        if (lookup->tree->nodes[node].kind != LIST) return put_node(lookup, cells, node);
        node = NONE;
    }
    if (RARELY(path->origin != IN_EVENT)) {
        int32_t root = path->origin == IN_VALUE ? picker->scopes[0] : picker->change;
        node = descend(lookup, root, &step, false);
    }
    for (int at = picker->depth; path->origin == IN_EVENT && node == NONE && at--;) {
        step = path->steps;
        node = descend(lookup, picker->scopes[at], &step, path->exact);
    }
    if (node == NONE) {
        put_number(cells, ABSENT, 0);
    } else if (lookup->tree->nodes[node].kind != LIST) {
        put_node(lookup, cells, node);
    } else {
        int64_t head = cells->count;
        put_number(cells, ELEMENTS, 0);
        put_elements(lookup, cells, node, step);
        cells->starts[head] = cells->count - head - 1;
    }
}

/* Each path then owes it one cell. */
HOT void begin_event(Picker *picker, int kind) {
    picker->lookup.allowance -= CELL_BYTES * (picker->selection->path_count + 1);
    put_number(&picker->selection->events, kind, picker->source);
}

static void put_event(Picker *picker, int kind) {
    Selection *selection = picker->selection;
    begin_event(picker, kind);
    for (int i = 0; i < selection->path_count; i++)
        put_path(picker, &selection->columns[i], selection->paths[i]);
}

/* An event that has nothing to read. */
static void put_blank(Picker *picker, int kind) {
    Selection *selection = picker->selection;
    begin_event(picker, kind);
    for (int i = 0; i < selection->path_count; i++) put_number(&selection->columns[i], ABSENT, 0);
}

/* An event for each element at the end of `step`. What is not a list is its own one element. */
static void put_each(Picker *picker, int32_t node, const PathStep *step, int kind) {
    Tree *tree = picker->lookup.tree;
    int depth = picker->depth;
    while (node != NONE && !branches(&tree->nodes[node], step, false) && step->action != END) {
        if (tree->nodes[node].kind == OBJECT) picker->scopes[picker->depth++] = node;
        node = advance(&picker->lookup, node, &step, false);
    }
    if (node != NONE && step->action == END && embedded(tree, node) != NONE)
        node = embedded(tree, node);
    if (node != NONE && tree->nodes[node].kind == LIST) {
        FOR_CHILDREN(child, tree, node) {
            if (--picker->lookup.allowance < 0) break;
            tree->nodes[node].inner = child; /* so that a path through the list names this one */
            if (step->action != END) {
                put_each(picker, child, step, kind);
            } else {
                picker->scopes[picker->depth++] = child;
                put_event(picker, kind);
                picker->depth--;
            }
        }
        tree->nodes[node].inner = 0;
    } else if (node != NONE && tree->nodes[node].kind != NIL) {
        picker->scopes[picker->depth++] = node;
        put_event(picker, kind);
    }
    picker->depth = depth;
}

HOT void put_whole(Picker *picker, int32_t node, int kind) {
    Selection *selection = picker->selection;
    picker->scopes[0] = node;
    picker->depth = 1;
    if (selection->each == NULL) {
        put_event(picker, kind);
        return;
    }
    int64_t before = selection->events.count;
    put_each(picker, node, selection->each->steps, kind);
    if (selection->events.count == before) put_blank(picker, kind == BAD_SHAPE ? kind : EMPTY);
}

HOT void put_pair(Picker *picker, int32_t pair, int32_t second) {
    Selection *selection = picker->selection;
    begin_event(picker, PAIR);
    for (int i = 0; i < selection->path_count; i++) {
        const Path *path = selection->paths[i];
        int32_t half = path->slot == 0 ? pair + 1 : path->slot == 1 ? second : NONE;
        if (half != NONE) {
            put_node(&picker->lookup, &selection->columns[i], half);
        } else {
            picker->scopes[0] = pair;
            picker->depth = 0;
            put_path(picker, &selection->columns[i], path);
        }
    }
}

HOT void put_one(Picker *picker, int32_t node) {
    const Node *nodes = picker->lookup.tree->nodes;
    int32_t end = nodes[node].next;
    if (nodes[node].kind == LIST && end > node + 1 && picker->selection->each == NULL) {
        int32_t second = nodes[node + 1].next;
        if (second == end || nodes[second].next == end) {
            put_pair(picker, node, second == end ? NONE : second);
            return;
        }
    }
    put_whole(picker, node, nodes[node].kind == OBJECT ? PLAIN : BAD_SHAPE);
}

/* A value that is no container, and that a schema describes, is its own item. */
static void put_bare(Picker *picker, int32_t node) {
    Selection *selection = picker->selection;
    if (picker->lookup.tree->nodes[node].kind == NIL) {
        put_blank(picker, TOMBSTONE);
        return;
    }
    if (selection->each != NULL) {
        put_whole(picker, node, PLAIN);
        return;
    }
    begin_event(picker, PAIR);
    picker->scopes[0] = node;
    picker->depth = 1;
    for (int i = 0; i < selection->path_count; i++) {
        if (selection->paths[i]->slot == 0) {
            put_node(&picker->lookup, &selection->columns[i], node);
        } else {
            put_path(picker, &selection->columns[i], selection->paths[i]);
        }
    }
}

static void put_change(Picker *picker, int32_t node) {
    ChangedRow rows[2];
    picker->change = change_in(&picker->lookup, node);
    int count = changed_rows(&picker->lookup, picker->selection, picker->change, rows);
    for (ChangedRow *row = rows; row < rows + count; row++) {
        if (row->node == NONE) put_blank(picker, row->kind);
        else put_whole(picker, row->node, row->kind);
    }
}

int64_t pick(Tree *tree, int32_t count, Selection *selection, int64_t source, int64_t size) {
    Picker picker;
    int64_t allowance = Py_MIN(MAX_EXPANSION * (size + 16), MAX_COLUMN_BYTES);
    picker.lookup = (Lookup){tree, allowance *= selection->path_count + 1};
    picker.selection = selection;
    picker.source = source;
    picker.change = NONE;
    for (int32_t top = 0; top < count; top = tree->nodes[top].next) {
        if (picker.lookup.allowance < 0) break;
        bool opened = tree->nodes[top].kind == OBJECT && tree->nodes[top].inner &&
                      selection->mode & UNWRAPS;
        int32_t root = opened ? tree->nodes[top].inner : top;
        const Node *node = &tree->nodes[root];
        bool plain = node->kind != OBJECT && node->kind != LIST;
        if (selection->mode & UNCUT && selection->mode & CHANGES && selection->path_count == 3) {
            begin_event(&picker, PLAIN);
            put_sending(&picker.lookup, change_in(&picker.lookup, top), selection->columns);
        } else if (selection->mode & UNCUT) {
            put_whole(&picker, root, PLAIN);
        } else if (selection->mode & CHANGES) {
            put_change(&picker, top);
        } else if (plain && (opened || selection->mode & BARE)) {
            put_bare(&picker, root);
        } else if (node->kind == LIST &&
                   (node->next == root + 1 || node[1].kind == OBJECT || node[1].kind == LIST)) {
            FOR_CHILDREN(child, tree, root) { /* a packed record */
                if (picker.lookup.allowance < 0) break;
                put_one(&picker, child);
            }
        } else {
            put_one(&picker, root);
        }
    }
    return picker.lookup.allowance < 0 ? -1 : allowance - picker.lookup.allowance;
}

/* Takes a column back to its first `events` events. The search goes on where it last stopped, so
 * that records within the limit need no bookkeeping. */
static void take_back(Cells *cells, int64_t *settled, int64_t events) {
    int64_t at = *settled;
    while (events--) at += 1 + (cells->kinds[at] == ELEMENTS ? cells->starts[at] : 0);
    for (int64_t cell = cells->count; cell-- > at;) {
        int kind = cells->kinds[cell];
        if (kind == TEXT || kind == DECIMAL || kind == FAULT) cells->size = cells->starts[cell];
    }
    cells->ended = Py_MIN(cells->ended, at);
    *settled = cells->count = at;
}

void refuse(Selection *selection, int64_t source) {
    static const uint8_t fault[] = "too_large " TOO_LARGE_DETAIL;
    Cells *events = &selection->events;
    while (events->count && events->starts[events->count - 1] == source) events->count--;
    for (int i = 0; i < selection->path_count; i++) {
        Cells *cells = &selection->columns[i];
        take_back(cells, &selection->settled[i + 1], events->count - selection->settled[0]);
        put_text(cells, FAULT, (Span){fault, fault + sizeof fault - 1});
    }
    selection->settled[0] = events->count;
    put_number(events, TOO_LARGE, source);
}

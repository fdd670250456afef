/* The rows that a change event subtracts and adds, whatever database it comes from. */
#include "debezium.h"

#define PLACEHOLDER "__debezium_unavailable_value"

typedef struct {
    Lookup *lookup;
    int32_t event, before, after; /* a row that does not count is NONE */
} Change;

/* Debezium writes a placeholder for a large value that the database's log does not have. */

static bool is_placeholder(Tree *tree, int32_t at) {
    const Node *node = &tree->nodes[at];
    Span text, plain = LITERAL(PLACEHOLDER);
    if (node->kind == LIST) { /* PostgreSQL's arrays hold it, or its bytes as numbers */
        if (node->next == at + 2) return is_placeholder(tree, at + 1);
        if (node->next != at + 1 + (plain.end - plain.at)) return false;
        while (plain.at < plain.end && (++node)->kind == INTEGER && node->number == *plain.at)
            plain.at++;
        return plain.at == plain.end;
    }
    if ((node->kind != TEXT && node->kind != ESCAPED) || node->length < plain.end - plain.at ||
        node->length > 80 || !read_as_text(tree, at, &text))
        return false;
    /* As it is, in base64, as the UUID that is named by it, and as an hstore. */
    return same(text, plain) || same(text, LITERAL("X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==")) ||
           same(text, LITERAL("b68a35a7-17ad-35b3-af2a-ae46edb4545a")) ||
           same(text, LITERAL("{\"" PLACEHOLDER "\":\"" PLACEHOLDER "\"}"));
}

/* It means that the column did not change, except in Oracle's old rows, which always have it. */
static bool hides_a_change(const Change *change, int32_t new) {
    return !is_placeholder(change->lookup->tree, new) &&
           is_from(change->lookup, change->event, LITERAL("oracle"));
}

/* Takes the values of placeholders from the other row. True if any column is still in doubt. */
static bool fill_row(const Change *change, int32_t row, int32_t other) {
    Tree *tree = change->lookup->tree;
    bool doubtful = false;
    if (row == NONE) return false;
    FOR_CHILDREN(column, tree, row) {
        Node *node = &tree->nodes[column];
        if (node->name < 0) continue;
        doubtful |= node->kind == NIL && row == change->before && other != NONE;
        if (!is_placeholder(tree, column)) continue;
        int32_t twin = other == NONE ? NONE : member(change->lookup, other, node->name);
        if (twin == NONE || is_container(&tree->nodes[twin]) || is_placeholder(tree, twin) ||
            (row == change->before && hides_a_change(change, twin)))
            doubtful = true;
        else overwrite(node, tree->nodes[twin]);
        if (change->lookup->allowance < 0) break;
    }
    return doubtful;
}

static bool same_values(Tree *tree, int32_t one, int32_t other) {
    if (one == NONE || other == NONE) return one == other;
    int32_t count = tree->nodes[one].next - one;
    if (tree->nodes[other].next - other != count) return false;
    for (int32_t i = 0; i < count; i++) {
        Span unused;
        bool text = read_as_text(tree, one + i, &unused);
        text &= read_as_text(tree, other + i, &unused);
        const Node *a = &tree->nodes[one + i], *b = &tree->nodes[other + i];
        if (a->kind != b->kind || a->name != b->name || b->next - a->next != other - one)
            return false;
        if (text || a->kind == DECIMAL ? !same(text_of(a), text_of(b)) : a->number != b->number)
            return false;
    }
    return true;
}

/* The column with which the path begins. */
static int32_t column_of(Lookup *lookup, int32_t row, const Path *path) {
    if (row == NONE || path == NULL || path->origin == IN_CHANGE || path->steps->action != MEMBER)
        return NONE;
    int32_t whole = member(lookup, row, path->steps->whole);
    return whole != NONE ? whole : member(lookup, row, path->steps->argument);
}

/* By the columns that this count reads: PLAIN if its rows count, and EMPTY if they cancel. */
static int judge(const Change *change, const Selection *selection) {
    Tree *tree = change->lookup->tree;
    bool unknown = false, changed = change->before == NONE || change->after == NONE;
    for (int i = -1; i < selection->path_count; i++) {
        const Path *path = i < 0 ? selection->each : selection->paths[i];
        int32_t old = column_of(change->lookup, change->before, path);
        int32_t new = column_of(change->lookup, change->after, path);
        bool lacks_old = old != NONE && is_placeholder(tree, old);
        if (lacks_old || (new != NONE && is_placeholder(tree, new))) {
            unknown = true;
            changed |= old == NONE || new == NONE || (lacks_old && hides_a_change(change, new));
        } else if (!same_values(tree, old, new)) {
            changed = true;
            if (old != NONE && new != NONE && tree->nodes[old].kind == NIL &&
                !(selection->mode & TRUSTS_NULLS) &&
                null_may_hide(change->lookup, change->event, new))
                return DOUBTFUL_NULL;
        }
    }
    return !unknown ? PLAIN : changed ? UNAVAILABLE : EMPTY;
}

static ChangedRow find_row(Lookup *lookup, int32_t event, int side) {
    int32_t row = member(lookup, event, side);
    bool found = row != NONE && lookup->tree->nodes[row].kind == OBJECT, old = side == BEFORE;
    if (!found && is_from(lookup, event, LITERAL("mongodb"))) {
        row = document_in(lookup->tree, row);
        found = row != NONE && lookup->tree->nodes[row].kind == OBJECT;
        if (!found) return (ChangedRow){NONE, old ? NO_OLD_DOCUMENT : NO_NEW_DOCUMENT};
    }
    if (!found) return (ChangedRow){NONE, old ? NO_OLD_ROW : NO_NEW_ROW};
    return (ChangedRow){row, old ? OLD_ROW : NEW_ROW};
}

static int only(ChangedRow rows[2], int kind) { return rows[0] = (ChangedRow){NONE, kind}, 1; }

int changed_rows(Lookup *lookup, const Selection *selection, int32_t event, ChangedRow rows[2]) {
    int32_t operation = member(lookup, event, OP);
    Span text;
    if (operation == NONE || !read_as_text(lookup->tree, operation, &text))
        return only(rows, lookup->tree->nodes[event].kind == NIL ? TOMBSTONE : NO_OPERATION);
    uint8_t letter = text.end - text.at == 1 ? *text.at : '?';
    if (!memchr("crudm", letter, 5)) return only(rows, letter == 't' ? TRUNCATION : ODD_OPERATION);
    Change change = {lookup, event, NONE, NONE};
    int count = 0;
    if (letter == 'u' || letter == 'd')
        change.before = (rows[count++] = find_row(lookup, event, BEFORE)).node;
    if (letter == 'u' || letter == 'c' || letter == 'r')
        change.after = (rows[count++] = find_row(lookup, event, AFTER)).node;
    if (count == 2 && (change.before == NONE || change.after == NONE)) return count;
    bool doubtful = fill_row(&change, change.before, change.after);
    doubtful |= fill_row(&change, change.after, change.before);
    int verdict = doubtful ? judge(&change, selection) : PLAIN;
    return verdict == PLAIN ? count : verdict == EMPTY ? 0 : only(rows, verdict);
}

/* The steps of a path, other than to a plain member. */
#include "paths.h"

bool read_as_text(Tree *tree, int32_t at, Span *text) {
    Node *node = &tree->nodes[at];
    if (node->kind == ESCAPED) {
        uint8_t *plain = scratch(tree, node->length);
        node->length = unescape(plain, text_of(node)) - plain;
        node->text = plain;
        node->kind = TEXT;
    }
    if (node->kind == TEXT) *text = text_of(node);
    return node->kind == TEXT;
}

static void note_depths(Tree *tree, int32_t first, int32_t end, int depth) {
    for (int32_t node = first; node < end; node = tree->nodes[node].next) {
        tree->nodes[node].depth = depth;
        if (tree->nodes[node].next > node + 1)
            note_depths(tree, node + 1, tree->nodes[node].next, depth + 1);
    }
}

/* Most texts show by their first byte that they hold no object or list, and are not copied. */
static bool may_hold_json(Span text) {
    uint8_t first = text.at < text.end ? *text.at : '"';
    return (first | 32) == '{' || first <= ' ' || first == 0xEF;
}

static int32_t read_inside(Tree *tree, int32_t node, Span text) {
    static const char fault[128] =
        "too_deep with the JSON inside its text, it is nested deeper than the limit of 64";
    if (!tree->measured) note_depths(tree, 0, tree->count, 0);
    int32_t root = tree->count, depth = tree->nodes[node].depth;
    tree->too_deep = false;
    if (!read_embedded_json(tree, padded(tree, text), depth)) {
        tree->count = root;
        Span words = {(const uint8_t *)fault, (const uint8_t *)fault + strlen(fault)};
        if (tree->too_deep) add_text(tree, FAULT, NAMELESS, words);
    }
    note_depths(tree, root, tree->count, depth);
    tree->measured = true;
    return tree->count > root ? root : NONE;
}

int32_t embedded(Tree *tree, int32_t node) {
    Span text;
    if (!read_as_text(tree, node, &text) || !may_hold_json(text)) return NONE;
    if (!tree->nodes[node].inner) {
        int32_t root = read_inside(tree, node, text); /* which may move the nodes */
        tree->nodes[node].inner = root;
    }
    return tree->nodes[node].inner;
}

static int32_t element(Lookup *lookup, int32_t list, int32_t index) {
    FOR_CHILDREN(child, lookup->tree, list) {
        if (index-- == 0) return child;
        lookup->allowance--;
    }
    return NONE;
}

/* In a list of {"key": ..., "value": ...}. */
static int32_t attribute(Lookup *lookup, int32_t list, int name) {
    FOR_CHILDREN(child, lookup->tree, list) {
        Span text;
        int32_t key = member(lookup, child, KEY);
        if (key != NONE && read_as_text(lookup->tree, key, &text) &&
            same(text, lookup->tree->names[name].text))
            return member(lookup, child, VALUE);
        lookup->allowance--;
    }
    return NONE;
}

/* OpenTelemetry wraps each value in an object whose one member names its type. */
static int32_t unwrapped(Lookup *lookup, int32_t node, const PathStep **step) {
    FOR_CHILDREN(child, lookup->tree, node) {
        int name = lookup->tree->nodes[child].name;
        if (name >= ARRAY_VALUE && name <= LAST_ARRAY_VALUE) return member(lookup, child, VALUES);
        if (name > LAST_ARRAY_VALUE && name < SCHEMA) return ++*step, child;
        lookup->allowance--;
    }
    return NONE;
}

int32_t advance(Lookup *lookup, int32_t node, const PathStep **step, bool exact) {
    const Node *here = &lookup->tree->nodes[node];
    const PathStep *next = *step;
    if (here->kind == LIST) {
        if (next->action == INDEX) return ++*step, element(lookup, node, next->argument);
        if (next->action == ATTRIBUTE) return ++*step, attribute(lookup, node, next->argument);
        return here->inner ? here->inner : NONE;
    }
    if (here->kind == FAULT) return ++*step, node;
    if (next->action == UNWRAP)
        return here->kind == OBJECT ? unwrapped(lookup, node, step) : (++*step, node);
    if (here->kind != OBJECT) return exact ? NONE : embedded(lookup->tree, node);
    if (next->action != MEMBER) return NONE;
    int32_t found = member(lookup, node, next->whole);
    *step += found == NONE ? 1 : next->length;
    return found == NONE ? member(lookup, node, next->argument) : found;
}

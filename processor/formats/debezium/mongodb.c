/* MongoDB's rows are documents in text. Their Extended JSON wraps some values in an object. */
#include "debezium.h"

static void unwrap_extended(Tree *tree, int32_t at) {
    Node *node = &tree->nodes[at];
    if (node->kind != OBJECT || node->next == at + 1 || is_container(node + 1)) return;
    int name = node[1].name;
    if (name < OBJECT_ID || name > DATE_TIME) return;
    overwrite(node, node[1]);
    if (name == NUMBER_LONG && node->kind == TEXT && node->length > 0 && node->length < 19) {
        char *end; /* a quote follows the text */
        int64_t number = strtoll((const char *)node->text, &end, 10);
        if ((Cursor)end == node->text + node->length) node->number = number, node->kind = INTEGER;
    }
    if (name == DATE_TIME && node->kind == INTEGER) set_logical(tree, node, TIMESTAMP, 3);
}

int32_t document_in(Tree *tree, int32_t text) {
    int32_t root = text == NONE ? NONE : embedded(tree, text);
    if (root == NONE) return NONE;
    for (int32_t at = tree->nodes[root].next; --at > root;) unwrap_extended(tree, at);
    return root;
}

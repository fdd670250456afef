/* Follows a path through a tree. */
#ifndef HITTERS_PATHS_H
#define HITTERS_PATHS_H

#include "pick.h"

#define NONE (-1)
#define FOR_CHILDREN(child, tree, parent)                                       \
    for (int32_t child = (parent) + 1; child < (tree)->nodes[parent].next;      \
         child = (tree)->nodes[child].next)

typedef struct {
    Tree *tree;
    int64_t allowance; /* of bytes written and nodes passed: lists in lists multiply both */
} Lookup;

/* Of members with the same name the last one counts, as in the libraries. */
HOT int32_t member(Lookup *lookup, int32_t object, int name) {
    int32_t found = NONE;
    if (lookup->tree->nodes[object].kind != OBJECT) return NONE;
    FOR_CHILDREN(child, lookup->tree, object) {
        if (lookup->tree->nodes[child].name == name) found = child;
        lookup->allowance--;
    }
    return found;
}

/* Debezium's envelope, with or without Kafka Connect's around it. */
HOT int32_t change_in(Lookup *lookup, int32_t root) {
    int32_t payload = member(lookup, root, PAYLOAD);
    return payload != NONE && member(lookup, root, OP) == NONE ? payload : root;
}

/* Whether the node is text, and what it reads as. */
bool read_as_text(Tree *tree, int32_t node, Span *text);
/* The JSON that a text holds, a FAULT if that lies too deep, or NONE. */
int32_t embedded(Tree *tree, int32_t node);
/* Takes one step, or goes into a list or text on the way to it. Gives NONE at a dead end. */
int32_t advance(Lookup *lookup, int32_t node, const PathStep **step, bool exact);

/* Whether the path goes on through each element of this node. */
HOT bool branches(const Node *node, const PathStep *step, bool exact) {
    return node->kind == LIST && !node->inner &&
           (step->action == END || (!exact && step->action != INDEX && step->action != ATTRIBUTE));
}

/* Follows the path to its end, or to a list where it branches. */
HOT int32_t descend(Lookup *lookup, int32_t node, const PathStep **step, bool exact) {
    while (node != NONE) {
        const Node *here = &lookup->tree->nodes[node];
        const PathStep *next = *step;
        if (here->kind == LIST ? branches(here, next, exact) : next->action == END) break;
        if (here->kind == OBJECT && next->action == MEMBER && next->length == 1) {
            node = member(lookup, node, next->argument);
            ++*step;
        } else {
            node = advance(lookup, node, step, exact);
        }
    }
    return node;
}

#endif

/* Debezium's change events. formats/debezium/ has the Python. */
#ifndef HITTERS_DEBEZIUM_H
#define HITTERS_DEBEZIUM_H

#include "shelf.h"

#define LITERAL(text) ((Span){(Cursor)(text), (Cursor)(text) + sizeof(text) - 1})

/* A row to subtract or to add. If its node is NONE, its shape says what is wrong. */
typedef struct {
    int32_t node;
    int shape;
} ChangedRow;

/* Returns how many there are for this count. */
int changed_rows(Walk *walk, const Selection *selection, int32_t event, ChangedRow rows[2]);
bool is_from(Walk *walk, int32_t event, Span connector);
bool is_text(Tree *tree, int32_t node, Span wanted);

#endif

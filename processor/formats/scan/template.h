/* Most producers spell all their small records alike, so that only the values differ. A template is
 * the text around those. Records that fit it go straight to the cells that their trees would give,
 * in a third of the time. It is of a flat JSON object or pair, with texts and whole numbers. */
#ifndef HITTERS_TEMPLATE_H
#define HITTERS_TEMPLATE_H

#include "pick.h"

enum { MOST_VALUES = 8, TEMPLATE_ROWS = 128 };

typedef struct {
    uint8_t text[32];
    int length;
    bool quoted; /* the value after it */
    int name;    /* of that value; in a pair, its place */
} Piece;

typedef struct {
    int count; /* of values, which is 0 while no template is known */
    int kind;
    Piece pieces[MOST_VALUES + 1];
    int rows; /* that were read, and are not yet in the cells */
    union {
        Span text;
        int64_t number;
    } values[MOST_VALUES][TEMPLATE_ROWS];
} Template;

/* Whether all its paths end at a member of the record itself. */
bool is_flat(const Selection *selection);
/* Takes the template of a `terminated` record, or keeps the old one if that has none. */
void learn_template(Template *template, const Tree *tree, Span record);
/* Adds a row if the `terminated` record fits. */
bool fit_record(Template *template, Span record);
/* Adds an event for each row. They are of the records from `source` on. */
void pick_rows(const Template *template, Selection *selection, int64_t source);

#endif

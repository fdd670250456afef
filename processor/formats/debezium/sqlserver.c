/* Before Debezium 3.6, SQL Server's old row has NULL for a large column that did not change. */
#include "debezium.h"

static bool leaves_nulls(Lookup *lookup, int32_t event) {
    if (!is_from(lookup, event, LITERAL("sqlserver"))) return false;
    int32_t node = of_source(lookup, event, VERSION);
    char version[8] = "";
    int major, minor;
    Span text;
    if (node != NONE && read_as_text(lookup->tree, node, &text))
        memcpy(version, text.at, Py_MIN(text.end - text.at, 7));
    return sscanf(version, "%d.%d", &major, &minor) < 2 || major < 3 || (major == 3 && minor < 6);
}

/* Dates and times read as text too, but their columns are not large. */
static bool may_be_large(Tree *tree, int32_t node) {
    Span text;
    if (!read_as_text(tree, node, &text)) return false;
    if (text.end - text.at < 8 || text.end - text.at > 36) return true;
    for (Cursor p = text.at; p < text.end; p++) {
        if (!is_digit(*p) && !memchr("-:.+TZ", *p, 6)) return true;
    }
    return !(text.at[4] == '-' && text.at[7] == '-') && !(text.at[2] == ':' && text.at[5] == ':');
}

bool null_may_hide(Lookup *lookup, int32_t event, int32_t new) {
    return may_be_large(lookup->tree, new) && leaves_nulls(lookup, event);
}

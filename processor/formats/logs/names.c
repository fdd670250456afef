/* What a log's reader looks up once for a run of records. */
#include "../scan/module.h"
#include "lines.h"

/* Each word is followed by a space. */
static int split_words(const char *words, Span *found) {
    int count = 0;
    for (const char *end; (end = strchr(words, ' ')) != NULL; words = end + 1)
        found[count++] = (Span){(Cursor)words, (Cursor)end};
    return count;
}

void begin_log(Log *log, Tree *tree, int format) {
    /* A node's text needs readable bytes after it. */
    static const char severities[sizeof SEVERITIES + PADDING] = SEVERITIES;
    static const char facilities[sizeof FACILITIES + PADDING] = FACILITIES;
    Span fields[MOST_LOG_FIELDS];
    int count = split_words(format == SYSLOG ? SYSLOG_FIELDS : COMBINED_FIELDS, fields);
    *log = (Log){.tree = tree, .timestamp = -1};
    for (int i = 0; i < count; i++) log->names[i] = find_name(tree, fields[i]);
    split_words(severities, log->severities);
    split_words(facilities, log->facilities);
}

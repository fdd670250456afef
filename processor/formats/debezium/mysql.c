/* Where a change was in the binlog of MySQL or MariaDB. */
#include "debezium.h"

int64_t binlog_position(Lookup *lookup, int32_t source) {
    int64_t offset = integer_in(lookup, source, POS), number = 0;
    int32_t file = offset > 0 && offset >> 40 == 0 ? member(lookup, source, BINLOG_FILE) : NONE;
    Span name;
    if (file == NONE || !read_as_text(lookup->tree, file, &name) || name.end - name.at < 6)
        return -1;
    /* A file's name ends in its number, as in binlog.000012. */
    for (Cursor p = name.end - 6; p < name.end; p++) number = 10 * number + (*p & 15);
    return number << 40 | offset;
}

/* Log lines into the tree, as the Python of the same names reads them. */
#ifndef HITTERS_LOGS_H
#define HITTERS_LOGS_H

#include "../scan/tree.h"

/* In the order of each reader's own enum. */
#define COMBINED_FIELDS "client user time method path protocol status bytes referer agent "
#define SYSLOG_FIELDS \
    "time host app pid severity message facility severity_code msgid structured_data "
enum { MOST_LOG_FIELDS = 10 };

#define SEVERITIES "emerg alert crit err warning notice info debug "
#define FACILITIES                                                                       \
    "kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert " \
    "clock local0 local1 local2 local3 local4 local5 local6 local7 "

/* The key of logfmt that last came at some place in a line, with its = sign. */
typedef struct {
    uint8_t text[32];
    int length, name; /* the length is 0 until there is one */
} LastKey;
enum { LAST_KEYS = 64 };

typedef struct {
    Tree *tree;
    int names[MOST_LOG_FIELDS]; /* each field's number in the tree, or UNWANTED */
    Span severities[8], facilities[24];
    LastKey keys[LAST_KEYS];
    const uint8_t *end; /* of the record at hand */
    int64_t timestamp;  /* likewise, or -1 */
} Log;

/* Once the tree has its names. */
void begin_log(Log *log, Tree *tree, int format);

/* Each adds an object for each line, or returns false. The record is followed by a zero or a line
 * end, and by PADDING. */
bool read_combined(Log *log, Span record);
bool read_logfmt(Log *log, Span record);
bool read_syslog(Log *log, Span record);

#endif

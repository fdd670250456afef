/* Raising floors. */
#include "floors.h"

static inline void cover_end(Table *table, Kind kind, int64_t *home, const int64_t *cell,
                             bool second) {
    Wide far = reach(kind, cell, second);
    if (far > reach(kind, home, second)) put(table, kind, home, second ? UNDER : OVER, far);
}

void cover(Table *table, int64_t *home, const int64_t *row) {
    for (Cell *each = table->cells; each < table->cells + table->cell_count; each++) {
        int64_t *floors = home + each->at;
        const int64_t *cell = row + each->at;
        if (is_extreme(each->kind)) {
            cover_end(table, MAXIMUM, floors, cell, false);
        } else if (each->kind == SUM) {
            cover_end(table, SUM, floors, cell, false);
            cover_end(table, SUM, floors, cell, true);
        } else {
            cover_end(table, COUNT, floors, cell, false);
            if (each->kind == COUNT) cover_end(table, COUNT, floors, cell, true);
            if (each->kind == DISTINCT) floors[LEAST] = Py_MIN(floors[LEAST], cell[LEAST]);
        }
    }
}

void settle_missed(const Table *table, int64_t *home) {
    for (const Cell *each = table->cells; each < table->cells + table->cell_count; each++) {
        int64_t *cell = home + each->at;
        if (each->kind == DISTINCT && cell[OVER])
            cell[MISSED] = Py_MIN(INT64_MAX / Py_MAX(cell[LEAST], 2) + 1, MOST_EVENTS);
    }
}

/* A packed record's usual layout, a msgpack list of pairs of a short text and a whole number, goes
 * straight to the cells that its tree would give. That takes a third of the time. */
#include "msgpack.h"
#include "pick.h"

/* One of up to 32 bits. Returns its end, or NULL. */
static const uint8_t *read_wide(const uint8_t *p, int64_t *number) {
    if (*p < 0xCC || *p > 0xD2 || *p == 0xCF) return NULL;
    int size = 1 << (*p & 3);
    int64_t sign = *p >= 0xD0 ? INT64_C(1) << (8 * size - 1) : 0;
    *number = ((int64_t)big_endian(p + 1, size) ^ sign) - sign;
    return p + 1 + size;
}

bool pick_pairs(Span record, Selection *selection, int64_t source) {
    const uint8_t *p = record.at;
    if (selection->mode & UNCUT || selection->each != NULL) return false;
    if (selection->path_count != 2) return false;
    int first = selection->paths[1]->slot == 0;
    if (selection->paths[first]->slot != 0 || selection->paths[!first]->slot != 1) return false;
    int64_t count = *p == 0xDC ? (int64_t)big_endian(p + 1, 2) : *p & 15;
    p += *p == 0xDC ? 3 : 1;
    if (count == 0 || 3 * count > record.end - p || *p != 0x92) return false;

    Cells *names = &selection->columns[first], *numbers = &selection->columns[!first];
    begin_text(names, record.end - p + 32);
    const Cells events = with_room(&selection->events, count);
    const Cells items = with_room(names, count), deltas = with_room(numbers, count);
    int64_t size = items.size;
    for (int64_t row = 0; row < count; row++) {
        if (RARELY(p[0] != 0x92 || p[1] >> 5 != 5)) return false;
        int length = p[1] & 31;
        memcpy(items.data + size, p + 2, 32);
        p += 2 + length;
        if (RARELY(p >= record.end || !is_text((Span){p - length, p}))) return false;
        int64_t delta = (int8_t)*p;
        p = RARELY(delta < -32) ? read_wide(p, &delta) : p + 1;
        if (RARELY(p == NULL)) return false;
        set_span(&items, row, size, size + length);
        set_number(&deltas, row, delta);
        size += length;
    }
    if (p != record.end) return false;
    for (int64_t row = 0; row < count; row++) set_number(&events, row, source);
    names->size = size;
    add_cells(names, TEXT, count);
    add_cells(numbers, INTEGER, count);
    add_cells(&selection->events, PAIR, count);
    return true;
}

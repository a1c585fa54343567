#include "tables/sparse_bitmap.h"

#include "base/memory.h"

void bitmap_release(struct sparse_bitmap *bitmap)
{
    table_destroy(bitmap->lines, bitmap->capacity * sizeof *bitmap->lines);
}

bool bitmap_grow(struct sparse_bitmap *bitmap, size_t lines, struct error *error)
{
    struct sparse_bitmap grown = {.capacity = power_of_two_at_least(lines * 4 / 3 + 64),
                                  .used = bitmap->used};
    grown.lines = table_create(grown.capacity * sizeof *grown.lines, error);
    if (!grown.lines)
        return false;
    for (const struct bitmap_line *line = bitmap->lines;
         line && line < bitmap->lines + bitmap->capacity; line++)
        if (line->group)
            *bitmap_probe(&grown, line->group) = *line;
    bitmap_release(bitmap);
    *bitmap = grown;
    return true;
}

void bitmap_drop_if_empty(struct sparse_bitmap *bitmap, struct bitmap_line *line)
{
    for (size_t word = 0; word < BITMAP_LINE_WORDS; word++)
        if (line->words[word])
            return;
    size_t mask = bitmap->capacity - 1, hole = (size_t)(line - bitmap->lines);
    for (size_t at = (hole + 1) & mask; bitmap->lines[at].group; at = (at + 1) & mask) {
        if (must_fill_hole(bitmap_home(bitmap, bitmap->lines[at].group), hole, at, mask)) {
            bitmap->lines[hole] = bitmap->lines[at];
            hole = at;
        }
    }
    bitmap->lines[hole] = (struct bitmap_line){0};
    bitmap->used--;
}

#include "dedup/zfs/records.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

/* A longer file is cut as if from its volume's start. */
#define LONGEST_PLACED_FILE (4 * (uint64_t)TIB)

bool record_table_init(struct record_table *table, uint32_t record_blocks, struct error *error)
{
    *table = (struct record_table){record_blocks,
                                   .stride = sizeof(struct zfs_record) / sizeof(uint64_t) +
                                             record_blocks + (record_blocks + 63) / 64};
    return address_map_reserve(&table->ids, 1, error);
}

void record_table_release(struct record_table *table)
{
    address_map_release(&table->ids);
    address_map_release(&table->file_ids);
    table_destroy(table->words, table->capacity * sizeof *table->words);
    free(table->files);
}

/* A scan begins each file on a unit, so a long file matters only if records are longer than that.
 */
bool record_table_add_file(struct record_table *table, const struct data_note *file,
                           struct error *error)
{
    if (file->address % LARGEST_RECORD_BLOCKS != 0 || file->bytes > LONGEST_PLACED_FILE ||
        (table->record_blocks <= LARGEST_RECORD_BLOCKS &&
         file->bytes > (uint64_t)table->record_blocks * MEASURED_BLOCK))
        return true;
    uint64_t units = round_up(file->bytes, LARGEST_SIZED_BLOCK) / LARGEST_SIZED_BLOCK;
    if (!array_reserve(table->files, table->file_capacity, table->file_count + 1, error) ||
        !address_map_reserve(&table->file_ids, units, error))
        return false;
    table->files[table->file_count++] = *file;
    for (uint64_t unit = 0; unit < units; unit++)
        address_map_at(&table->file_ids, file->address / LARGEST_RECORD_BLOCKS + unit)->value =
            (uint32_t)table->file_count;
    return true;
}

struct record_place record_place_of(const struct record_table *table, uint64_t address)
{
    uint32_t blocks = table->record_blocks;
    struct record_place place = {.address = address & ~(uint64_t)(blocks - 1),
                                 .span = blocks,
                                 .bytes = blocks * MEASURED_BLOCK};
    uint32_t id = table->file_count > 0
                      ? address_map_get(&table->file_ids, address / LARGEST_RECORD_BLOCKS).value
                      : 0;
    if (id) {
        const struct data_note *file = &table->files[id - 1];
        uint64_t end = file->address + round_up(file->bytes, LARGEST_SIZED_BLOCK) / MEASURED_BLOCK;
        place.address = address - (address - file->address) % blocks;
        place.span = (uint32_t)min_u64(blocks, end - place.address);
        if (place.address == file->address)
            place.bytes = (uint32_t)min_u64(place.bytes, file->bytes);
    }
    place.number = place.address >>
                   __builtin_ctz(id ? (uint32_t)min_u64(blocks, LARGEST_RECORD_BLOCKS) : blocks);
    /* Numbers of the two kinds must not meet. */
    place.number |= (uint64_t)(id && blocks > LARGEST_RECORD_BLOCKS) << 62;
    return place;
}

uint32_t record_add(struct record_table *table, struct record_place place, struct error *error)
{
    if (!address_map_reserve(&table->ids, 1, error) ||
        !table_reserve(table->words, table->capacity, (table->last_id + 2) * table->stride, error))
        return 0;
    uint32_t id = table->unused ? table->unused : ++table->last_id;
    struct zfs_record *record = record_at(table, id);
    table->unused = record->dirty_txg;
    record->dirty_txg = 0;
    record->place = place;
    return address_map_at(&table->ids, place.number)->value = id;
}

/* An unused record is zeroed, but for the next unused id. */
void record_remove(struct record_table *table, uint32_t id)
{
    struct zfs_record *record = record_at(table, id);
    address_map_at(&table->ids, record->place.number)->value = 0;
    memset(record, 0, table->stride * sizeof(uint64_t));
    record->dirty_txg = table->unused;
    table->unused = id;
}

void record_set_block(const struct record_table *table, struct zfs_record *record, uint32_t offset,
                      block_brief brief, bool is_written)
{
    uint64_t *bits = &record->words[table->record_blocks + offset / 64];
    bool was_written = *bits >> offset % 64 & 1;
    *bits ^= (uint64_t)(was_written != is_written) << offset % 64;
    record->written = (uint16_t)(record->written + is_written - was_written);
    record->words[offset] = brief;
}

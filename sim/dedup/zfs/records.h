/* What each record of the volumes holds now, block by block, and where records begin.
 *
 * A volume is cut into records of one size from its start, as a zvol is. The files of a scanned
 * folder are each cut from their own start, and a file that fits in one record is a short one. */
#pragma once

#include "layouts/record_digest.h"
#include "tables/address_map.h"

struct record_place {
    uint64_t number;  /* Unique. Neighbouring records mostly have neighbouring numbers. */
    uint64_t address; /* The record begins here. */
    uint32_t span;    /* The addresses that belong to the record. */
    uint32_t bytes;
};

struct zfs_record {
    struct record_place place;
    uint32_t dirty_txg;  /* The transaction group that last changed the record. */
    uint16_t written;    /* Blocks that hold what was written, and were not trimmed. */
    uint16_t synced;     /* `written` when the record was last synced. */
    uint8_t pending;     /* The transaction groups that have yet to sync the record. */
    bool counts_in_tree; /* The record's pointer is no repeat of another in its indirect block. */
    bool is_on_disk;     /* The intent log has written its data to its final place. */
    /* A brief for each block follows, and then a bit for each that says whether it is written. */
    uint64_t words[];
};

/* Call records_init before anything else. */
struct record_table {
    uint32_t record_blocks;
    size_t stride; /* A record takes this many words. */
    struct address_map ids;
    uint64_t *words;
    size_t capacity;
    uint32_t last_id, unused;

    struct address_map file_ids; /* Keyed by units of LARGEST_RECORD_BLOCKS. */
    struct data_note *files;
    size_t file_count, file_capacity;
};

bool record_table_init(struct record_table *table, uint32_t record_blocks, struct error *error);
void record_table_release(struct record_table *table);

bool record_table_add_file(struct record_table *table, const struct data_note *file,
                           struct error *error);
struct record_place record_place_of(const struct record_table *table, uint64_t address);

/* Ids begin at 1. A pointer to a record is valid until the next is added. */
static inline struct zfs_record *record_at(const struct record_table *table, uint32_t id)
{
    return (struct zfs_record *)(table->words + id * table->stride);
}

static inline uint32_t record_find(const struct record_table *table, uint64_t number)
{
    return address_map_get(&table->ids, number).value;
}

/* Warms the processor's cache for a change to one block of a record. The id may be 0. */
static inline void record_prefetch(const struct record_table *table, uint32_t id, uint32_t offset)
{
    if (id == 0)
        return;
    const struct zfs_record *record = record_at(table, id);
    prefetch(&record->dirty_txg);
    prefetch(&record->words[offset]);
    prefetch(&record->words[table->record_blocks + offset / 64]);
}

/* Returns the id of a new record of zeros, or 0 on an error. */
uint32_t record_add(struct record_table *table, struct record_place place, struct error *error);
void record_remove(struct record_table *table, uint32_t id);

/* A block that is not written reads as zeros. */
void record_set_block(const struct record_table *table, struct zfs_record *record, uint32_t offset,
                      block_brief brief, bool is_written);

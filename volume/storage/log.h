/* The log has a record for each commit since the last checkpoint: the totals, and the changed
 * words.
 *
 * There are two copies, in two files. A commit appends its record to both, but syncs only one, each
 * in turn. So a flush costs one sync of the log, and every record but the last is durable twice. A
 * record is written only once the one before is durable, so a whole record after a missing one
 * shows damage, and not a torn end. Records are packed, and so a page is rewritten as it fills.
 * That relies on a power cut leaving each sector old or new, as SQLite's "powersafe overwrite"
 * does.
 *
 * Each file has two halves, whose stripes alternate after the superblocks. A checkpoint turns the
 * log to the other half, and the old half is needed until that checkpoint ends. */
#pragma once

#include "volume/damage.h"
#include "volume/storage/redo.h"
#include "volume/storage/superblock.h"

enum { LOG_STRIPE = 128 * 1024 };

struct log_position {
    unsigned half;
    uint64_t at; /* Counts the half's own bytes. */
};

/* A record is followed by its changes and then its totals, in LEB128, and is padded to
 * whole words. */
struct record_head {
    uint64_t mark;     /* The same in each record of one salt, so that a search can find them. */
    uint64_t checksum; /* Covers all that follows, the salt, the volume's id and the position. */
    uint64_t transaction;
    uint64_t lengths; /* The changes' bytes in the low half, and the totals' in the high. */
};

enum { TOTAL_WORDS = sizeof(struct volume_totals) / sizeof(uint64_t), LARGEST_TOTALS = 512 };

/* Returns the most that a record with these changes can take. */
static inline uint64_t log_record_bytes(size_t change_bytes)
{
    return round_up(sizeof(struct record_head) + change_bytes + LARGEST_TOTALS, sizeof(uint64_t));
}

static inline uint64_t log_offset(struct log_position position)
{
    return offset_of(SUPERBLOCK_PAGES) +
           (2 * (position.at / LOG_STRIPE) + position.half) * LOG_STRIPE + position.at % LOG_STRIPE;
}

/* Returns the size of a file whose halves each have room for this many bytes. */
static inline uint64_t log_file_bytes(uint64_t room)
{
    return log_offset((struct log_position){0, round_up(max_u64(room, 1), LOG_STRIPE)});
}

uint64_t log_mark(const struct superblock *superblock);
uint64_t log_checksum(uint64_t mark, struct log_position position, const uint8_t *record,
                      size_t bytes);

struct log {
    struct volume_disk *disk;
    uint64_t mark;
    struct log_position end;  /* The place of the next record. */
    uint64_t room;            /* The host's space has been taken for this much of each half. */
    enum volume_file lagging; /* The copy that the next commit syncs. */
    bool is_level;            /* Both copies are durable to their end. */
    uint8_t *record;          /* The record that is being written. */
    struct log_position record_begins;
};

/* Begins an empty log after the superblock. */
bool log_init(struct log *log, struct volume_disk *disk, const struct superblock *superblock,
              struct error *error);
void log_release(struct log *log);

/* Takes space for each half to have this many bytes. */
int log_reserve(struct log *log, uint64_t room);

/* Cuts both files to their least size. No record in them may still be needed. */
int log_shrink(const struct log *log);

/* The changes of the next record go here. */
uint8_t *log_changes(const struct log *log);
/* Completes that record, for which there must be room, and moves the log's end past it. */
void log_place(struct log *log, uint64_t transaction, const struct volume_totals *totals,
               size_t change_bytes);
/* Writes the record and makes it durable. Others may look at the log's end and room meanwhile. */
int log_write(struct log *log);
/* Makes the last record durable in its second copy too. */
int log_level(struct log *log);

/* What log_replay found. */
struct log_history {
    uint64_t transaction; /* The last transaction that has a record. */
    struct volume_totals totals;
    uint64_t missing;  /* Earlier transactions that have no record in either copy. */
    bool may_lack_end; /* Both copies are cut short, or one cannot be read at its end. */
};

/* Reads the records that follow the superblock, up to the transaction `until`, from whichever copy
 * has each. It adds their changes to `redo`, unless that is NULL, and tells of a damaged copy. */
bool log_replay(struct volume_disk *disk, const struct superblock *superblock, uint64_t until,
                struct redo *redo, const struct damage_listener *listener,
                struct log_history *history, struct error *error);

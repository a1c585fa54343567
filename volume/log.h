/* The log has a record for each commit since the last checkpoint: the totals, and the changed
 * words.
 *
 * Its file has two halves. A checkpoint makes every page durable, and the log then goes on in the
 * other half. Recovery replays the half whose first record is the later. So the old half stays
 * whole until the new one has a record, which matters because replaying only the start of a half
 * would undo later changes. */
#pragma once

#include "volume/pages.h"

struct log {
    struct volume_disk *disk;
    uint64_t id;
    unsigned half;
    uint64_t used;   /* The half has this many bytes of records. */
    uint8_t *record; /* The record that is being written or read. */
};

bool log_init(struct log *log, struct volume_disk *disk, uint64_t id, struct error *error);
void log_release(struct log *log);

/* Replays every whole record into the pages, unless those are NULL, and gives the number and the
 * totals of the last. It returns EBADMSG if there is none. */
int log_replay(struct log *log, struct pages *pages, uint64_t *transaction,
               struct volume_totals *totals);

/* The changes of the next record go here. */
uint8_t *log_changes(const struct log *log);
/* Writes that record and makes it durable. */
int log_append(struct log *log, uint64_t transaction, const struct volume_totals *totals,
               size_t change_bytes);

/* Call this once every page is durable, with nothing uncommitted in any. */
void log_turn(struct log *log);
/* Gives back the space of all but the present half's records, of which there must be one. */
void log_shrink(const struct log *log);

#include "volume/log.h"

#include "base/memory.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

/* A record fills whole blocks, so that writing one never puts an earlier one at risk. Its checksum
 * covers all that follows, and is seeded with the volume's id. */
struct record_head {
    uint64_t checksum, transaction, change_bytes;
    struct volume_totals totals;
};

#define HALF_BYTES (128 * (uint64_t)MIB)
#define RECORD_ROOM (LARGEST_CHANGES + VOLUME_BLOCK)

_Static_assert(LARGEST_LOG + 3 * RECORD_ROOM <= HALF_BYTES, "a half holds the longest log");

bool log_init(struct log *log, struct volume_disk *disk, uint64_t id, struct error *error)
{
    *log = (struct log){disk, id, .record = memory_alloc(1, RECORD_ROOM, error)};
    return log->record != NULL;
}

void log_release(struct log *log)
{
    free(log->record);
}

uint8_t *log_changes(const struct log *log)
{
    return log->record + sizeof(struct record_head);
}

/* Converts between the host's order of bytes and little-endian, either way. */
static struct record_head swapped(struct record_head head)
{
    uint64_t words[sizeof head / sizeof(uint64_t)];
    memcpy(words, &head, sizeof head);
    for (size_t at = 0; at < COUNT_OF(words); at++)
        words[at] = htole64(words[at]);
    memcpy(&head, words, sizeof head);
    return head;
}

static uint64_t checksum_of(const struct log *log, size_t change_bytes)
{
    return XXH3_64bits_withSeed(log->record + sizeof(uint64_t),
                                sizeof(struct record_head) - sizeof(uint64_t) + change_bytes,
                                log->id);
}

static size_t record_bytes(size_t change_bytes)
{
    return round_up(sizeof(struct record_head) + change_bytes, VOLUME_BLOCK);
}

/* The transaction is 0 if there is no whole record at the offset. */
static int read_record(struct log *log, uint64_t offset, struct record_head *head)
{
    int error = log->disk->read(log->disk, FILE_LOG, log->record, VOLUME_BLOCK, offset);
    memcpy(head, log->record, sizeof *head);
    *head = swapped(*head);
    bool fits = !error && head->change_bytes <= LARGEST_CHANGES;
    if (fits && record_bytes(head->change_bytes) > VOLUME_BLOCK)
        error =
            log->disk->read(log->disk, FILE_LOG, log->record + VOLUME_BLOCK,
                            record_bytes(head->change_bytes) - VOLUME_BLOCK, offset + VOLUME_BLOCK);
    if (error || !fits || head->checksum != checksum_of(log, head->change_bytes))
        head->transaction = 0;
    return error;
}

int log_replay(struct log *log, struct pages *pages, uint64_t *transaction,
               struct volume_totals *totals)
{
    struct record_head head, other;
    int error = read_record(log, 0, &head);
    if (error || (error = read_record(log, HALF_BYTES, &other)))
        return error;
    log->half = other.transaction > head.transaction;
    *transaction = max_u64(head.transaction, other.transaction) - 1;
    if (*transaction == UINT64_MAX)
        return EBADMSG;
    for (log->used = 0; !(error = read_record(log, log->half * HALF_BYTES + log->used, &head)) &&
                        head.transaction == *transaction + 1;
         log->used += record_bytes(head.change_bytes)) {
        if (pages)
            pages_replay(pages, log_changes(log), head.change_bytes);
        *transaction = head.transaction;
        *totals = head.totals;
    }
    return error || !pages ? error : pages->error;
}

int log_append(struct log *log, uint64_t transaction, const struct volume_totals *totals,
               size_t change_bytes)
{
    struct record_head head = swapped((struct record_head){0, transaction, change_bytes, *totals});
    size_t bytes = record_bytes(change_bytes);
    memcpy(log->record, &head, sizeof head);
    memcpy(log->record, &(uint64_t){htole64(checksum_of(log, change_bytes))}, sizeof head.checksum);
    memset(log_changes(log) + change_bytes, 0, bytes - sizeof head - change_bytes);
    int error =
        disk_write(log->disk, FILE_LOG, log->record, bytes, log->half * HALF_BYTES + log->used);
    log->used += bytes;
    return error ? error : log->disk->sync(log->disk, FILE_LOG);
}

void log_turn(struct log *log)
{
    log->half = !log->half;
    log->used = 0;
}

void log_shrink(const struct log *log)
{
    assert(log->used > 0);
    log->disk->discard(log->disk, FILE_LOG, !log->half * HALF_BYTES, HALF_BYTES);
    log->disk->discard(log->disk, FILE_LOG, log->half * HALF_BYTES + log->used,
                       HALF_BYTES - log->used);
}

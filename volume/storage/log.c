/* Writes the log. */
#include "volume/storage/log.h"

#include "base/leb128.h"
#include "base/memory.h"
#include "volume/storage/hash.h"
#include "volume/storage/words.h"

#include <stdlib.h>

uint64_t log_mark(const struct superblock *superblock)
{
    return scramble(superblock->salt ^ superblock->totals.shape.id) | 1;
}

uint64_t log_checksum(uint64_t mark, struct log_position position, const uint8_t *record,
                      size_t bytes)
{
    size_t skipped = offsetof(struct record_head, transaction);
    return scramble(XXH3_64bits(record + skipped, bytes - skipped) ^
                    scramble(mark + log_offset(position)));
}

bool log_init(struct log *log, struct volume_disk *disk, const struct superblock *superblock,
              struct error *error)
{
    *log = (struct log){disk, log_mark(superblock), .lagging = FILE_LOG, .is_level = true};
    log->record = memory_alloc(1, log_record_bytes(LARGEST_CHANGES) + LOG_STRIPE, error);
    return log->record != NULL;
}

void log_release(struct log *log)
{
    free(log->record);
}

int log_reserve(struct log *log, uint64_t room)
{
    uint64_t from = log->room ? log_file_bytes(log->room) : 0;
    int error = 0;
    for (enum volume_file file = FILE_LOG; file <= FILE_LOG_MIRROR && !error; file++)
        error = log->disk->reserve(log->disk, file, from, log_file_bytes(room) - from);
    log->room = error ? log->room : round_up(room, LOG_STRIPE);
    return error;
}

int log_shrink(const struct log *log)
{
    int error = 0;
    for (enum volume_file file = FILE_LOG; file <= FILE_LOG_MIRROR && !error; file++)
        if (log->disk->size(log->disk, file) > log_file_bytes(0))
            error = log->disk->truncate(log->disk, file, log_file_bytes(0));
    return error;
}

uint8_t *log_changes(const struct log *log)
{
    return log->record + sizeof(struct record_head);
}

void log_place(struct log *log, uint64_t transaction, const struct volume_totals *totals,
               size_t change_bytes)
{
    uint64_t words[TOTAL_WORDS];
    uint8_t *first = log_changes(log) + change_bytes, *out = first;
    memcpy(words, totals, sizeof words);
    for (size_t at = 0; at < TOTAL_WORDS; at++)
        out = put_leb128(out, words[at]);
    put_number(out, 0, sizeof(uint64_t));
    struct record_head head = {log->mark, 0, transaction,
                               (uint64_t)(out - first) << 32 | change_bytes};
    copy_words(log->record, &head, sizeof head);
    log->record_begins = log->end;
    log->end.at += round_up((uint64_t)(out - log->record), sizeof(uint64_t));
}

static int write_stripes(const struct log *log, enum volume_file file, struct log_position position,
                         uint64_t bytes)
{
    int error = 0;
    for (uint64_t done = 0, part; done < bytes && !error; done += part, position.at += part) {
        part = min_u64(bytes - done, LOG_STRIPE - position.at % LOG_STRIPE);
        error = disk_write(log->disk, file, log->record + done, part, log_offset(position));
    }
    return error;
}

/* A record that begins a stripe fills the rest of it with zeros. The records that follow then
 * overwrite blocks that the host has written before, and so cost it no commit of its own journal.
 */
int log_write(struct log *log)
{
    struct log_position position = log->record_begins;
    uint64_t end = log->end.at, bytes = end - position.at;
    uint64_t padded =
        end > round_up(position.at, LOG_STRIPE) ? round_up(end, LOG_STRIPE) - position.at : bytes;
    memset(log->record + bytes, 0, padded - bytes);
    put_number(log->record + offsetof(struct record_head, checksum),
               log_checksum(log->mark, position, log->record, bytes), 8);

    int error = 0;
    for (enum volume_file file = FILE_LOG; file <= FILE_LOG_MIRROR && !error; file++)
        error = write_stripes(log, file, position, padded);
    error = error ? error : log->disk->sync(log->disk, log->lagging);
    log->lagging = log->lagging == FILE_LOG ? FILE_LOG_MIRROR : FILE_LOG;
    log->is_level = false;
    return error;
}

int log_level(struct log *log)
{
    log->is_level = true;
    return log->disk->sync(log->disk, log->lagging);
}

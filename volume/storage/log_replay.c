/* Reads the log from its two copies. */
#include "base/memory.h"
#include "volume/storage/log.h"
#include "volume/storage/pages.h"
#include "volume/storage/words.h"

#include <inttypes.h>
#include <stdlib.h>

struct record {
    uint8_t *bytes;
    size_t capacity;
    uint64_t transaction; /* 0 if there is no whole record. */
    size_t total_bytes, change_bytes, length;
    bool is_unreadable;
};

struct replay {
    struct volume_disk *disk;
    uint64_t mark;
    struct log_history *history;
    struct error *error;
    struct log_position position;
    unsigned last_half; /* The log may turn once, to this half. */
    struct copy {
        struct record record;
        uint64_t first_missing, missing_at; /* A transaction, and its record's offset. */
    } copies[2];
    bool has_unreadable_end;
};

static bool read_stripes(const struct replay *replay, enum volume_file file,
                         struct log_position position, struct record *record, size_t bytes)
{
    if (!array_reserve(record->bytes, record->capacity, bytes, replay->error))
        return false;
    for (size_t done = 0, part; done < bytes; done += part, position.at += part) {
        part = min_u64(bytes - done, LOG_STRIPE - position.at % LOG_STRIPE);
        if ((record->is_unreadable = disk_read_or_retry(replay->disk, file, record->bytes + done,
                                                        part, log_offset(position))))
            return false;
    }
    return true;
}

/* A record of a transaction that has been replayed is left from an earlier turn of the log. */
static void read_record(const struct replay *replay, enum volume_file file,
                        struct log_position position, struct record *record)
{
    struct record_head head;
    record->transaction = 0;
    if (!read_stripes(replay, file, position, record, sizeof head))
        return;
    copy_words(&head, record->bytes, sizeof head);
    record->total_bytes = head.lengths >> 32;
    record->change_bytes = (uint32_t)head.lengths;
    record->length = round_up(sizeof head + record->total_bytes + record->change_bytes, 8);
    if (head.mark == replay->mark && head.transaction > replay->history->transaction &&
        record->total_bytes <= LARGEST_TOTALS && record->change_bytes <= LARGEST_CHANGES &&
        read_stripes(replay, file, position, record, record->length) &&
        head.checksum == log_checksum(replay->mark, position, record->bytes, record->length))
        record->transaction = head.transaction;
}

/* Returns the record from a copy that has it, or NULL. */
static const struct record *read_either(struct replay *replay, struct log_position position)
{
    struct record *first = &replay->copies[0].record, *second = &replay->copies[1].record;
    read_record(replay, FILE_LOG, position, first);
    read_record(replay, FILE_LOG_MIRROR, position, second);
    return first->transaction ? first : second->transaction ? second : NULL;
}

/* Looks for a whole record in the rest of a half, and moves there if it finds one. */
static const struct record *search_half(struct replay *replay, struct log_position from)
{
    struct volume_disk *disk = replay->disk;
    uint64_t size = max_u64(disk->size(disk, FILE_LOG), disk->size(disk, FILE_LOG_MIRROR));
    uint64_t pages[2][VOLUME_BLOCK / sizeof(uint64_t)];
    for (struct log_position page = {from.half, from.at / VOLUME_BLOCK * VOLUME_BLOCK};
         log_offset(page) < size && page.at < LARGEST_LOG + LOG_OVERRUN; page.at += VOLUME_BLOCK) {
        for (unsigned copy = 0; copy < 2; copy++)
            if (disk->read(disk, FILE_LOG + copy, pages[copy], VOLUME_BLOCK, log_offset(page)))
                memset(pages[copy], 0, VOLUME_BLOCK);
        for (size_t word = 0; word < COUNT_OF(pages[0]); word++) {
            struct log_position position = {page.half, page.at + word * sizeof(uint64_t)};
            const struct record *record;
            if ((le64toh(pages[0][word]) == replay->mark ||
                 le64toh(pages[1][word]) == replay->mark) &&
                (record = read_either(replay, position))) {
                replay->position = position;
                return record;
            }
        }
    }
    return NULL;
}

static const struct record *read_next(struct replay *replay, struct log_position position)
{
    const struct record *record = read_either(replay, position);
    if (record && record->transaction == replay->history->transaction + 1) {
        replay->position = position;
        return record;
    }
    replay->has_unreadable_end |=
        replay->copies[0].record.is_unreadable || replay->copies[1].record.is_unreadable;
    return NULL;
}

static const struct record *find_next(struct replay *replay)
{
    struct log_position turned = {replay->last_half, 0};
    bool may_turn = replay->position.half != replay->last_half;
    replay->has_unreadable_end = false;
    const struct record *record = read_next(replay, replay->position);
    record = record || !may_turn ? record : read_next(replay, turned);
    record = record ? record : search_half(replay, replay->position);
    return record || !may_turn ? record : search_half(replay, turned);
}

static void take_record(struct replay *replay, const struct record *record, struct redo *redo)
{
    struct log_history *history = replay->history;
    const uint8_t *in = record->bytes + sizeof(struct record_head);
    history->missing += record->transaction - history->transaction - 1;
    history->transaction = record->transaction;
    uint64_t words[TOTAL_WORDS];
    const uint8_t *totals = in + record->change_bytes, *totals_end = totals + record->total_bytes;
    for (size_t at = 0; at < TOTAL_WORDS; at++)
        words[at] = take_leb128(&totals, totals_end);
    memcpy(&history->totals, words, sizeof words);
    struct page_change change = {.transaction = record->transaction};
    for (const uint8_t *end = in + record->change_bytes;
         redo && pages_parse_change(&in, end, &change) && redo_add(redo, &change, replay->error);)
        continue;
    for (struct copy *copy = replay->copies; copy < replay->copies + 2; copy++) {
        if (!copy->record.transaction && !copy->first_missing) {
            copy->first_missing = record->transaction;
            copy->missing_at = log_offset(replay->position);
        }
    }
    replay->position.at += record->length;
}

/* A power cut may leave either of the last two records in one copy only. */
static void judge_copies(const struct replay *replay, const struct damage_listener *listener)
{
    size_t short_copies = 0;
    for (enum volume_file file = FILE_LOG; file <= FILE_LOG_MIRROR; file++) {
        const struct copy *copy = &replay->copies[file - FILE_LOG];
        uint64_t size = replay->disk->size(replay->disk, file);
        bool lacks_record =
            copy->first_missing && copy->first_missing + 2 <= replay->history->transaction;
        short_copies += size < log_file_bytes(replay->position.at);
        if (lacks_record)
            damage_tell(listener, DAMAGE_MENDABLE,
                        "%s: the record at byte %" PRIu64
                        " is damaged or missing, but its other copy is good",
                        name_of_file(file), copy->missing_at);
        else if (size > 0 && size < log_file_bytes(0))
            damage_tell(listener, DAMAGE_MENDABLE, "%s is cut short", name_of_file(file));
    }
    replay->history->may_lack_end = short_copies == 2 || replay->has_unreadable_end;
}

bool log_replay(struct volume_disk *disk, const struct superblock *superblock, uint64_t until,
                struct redo *redo, const struct damage_listener *listener,
                struct log_history *history, struct error *error)
{
    *history = (struct log_history){superblock->transaction, .totals = superblock->totals};
    struct replay replay = {disk,  log_mark(superblock),       history,
                            error, {superblock->half != 0, 0}, .last_half = !superblock->half};
    const struct record *record;
    while (!superblock->is_closed && history->transaction < until && !error->kind &&
           (record = find_next(&replay)))
        take_record(&replay, record, redo);
    judge_copies(&replay, listener);
    history->may_lack_end &= !superblock->is_closed;
    free(replay.copies[0].record.bytes);
    free(replay.copies[1].record.bytes);
    return !error->kind && (!redo || redo_link(redo, error));
}

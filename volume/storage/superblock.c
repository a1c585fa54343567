#include "volume/storage/superblock.h"

#include "base/wall_clock.h"
#include "volume/storage/words.h"

#include <xxhash.h>

#define MAGIC "hiods-sim volume\n"

struct stored_superblock {
    char magic[32];
    uint64_t words[59];
    uint64_t checksum; /* Covers the page, with this field as 0, and the page's place. */
    char device[VOLUME_BLOCK - 512];
};

_Static_assert(sizeof(struct stored_superblock) == VOLUME_BLOCK, "a superblock fills a page");
_Static_assert(sizeof(struct superblock) <= 59 * sizeof(uint64_t), "its words fit in a sector");

static uint64_t checksum_of(struct stored_superblock stored, enum volume_file file, uint64_t page)
{
    stored.checksum = 0;
    return htole64(XXH3_64bits_withSeed(&stored, sizeof stored, SUPERBLOCK_PAGES * file + page));
}

/* A label of format 1 has no checksum, but only zeros follow its version and shape. */
static bool is_of_format_1(const struct stored_superblock *stored)
{
    return le64toh(stored->words[0]) == 1 && stored->words[5] == 0 && stored->checksum == 0;
}

enum superblock_state superblock_read(struct volume_disk *disk, enum volume_file file,
                                      uint64_t page, struct superblock *superblock, char *device)
{
    struct stored_superblock stored;
    *superblock = (struct superblock){0};
    if (disk_read_or_retry(disk, file, &stored, sizeof stored, offset_of(page)) ||
        memcmp(stored.magic, MAGIC, sizeof MAGIC) != 0)
        return SUPERBLOCK_DAMAGED;
    if (file == FILE_DATA && is_of_format_1(&stored)) {
        copy_words(&superblock->totals.shape, &stored.words[1], sizeof superblock->totals.shape);
        return SUPERBLOCK_FORMAT_1;
    }
    if (stored.checksum != checksum_of(stored, file, page))
        return SUPERBLOCK_DAMAGED;
    copy_words(superblock, stored.words, sizeof *superblock);
    if (device)
        *(char *)mempcpy(device, stored.device, LONGEST_DEVICE_PATH - 1) = '\0';
    return superblock->version == VOLUME_VERSION && superblock->features == 0 ? SUPERBLOCK_SOUND
                                                                              : SUPERBLOCK_TOO_NEW;
}

int superblock_write(struct volume_disk *disk, enum volume_file file,
                     const struct superblock *superblock)
{
    struct stored_superblock stored = {.magic = MAGIC};
    uint64_t page = file == FILE_DATA ? 0 : superblock->generation % SUPERBLOCK_PAGES;
    copy_words(stored.words, superblock, sizeof *superblock);
    if (file != FILE_DATA)
        strcpy(stored.device, disk->device);
    stored.checksum = checksum_of(stored, file, page);
    return disk_write(disk, file, &stored, sizeof stored, offset_of(page));
}

int superblock_publish(struct volume_disk *disk, const struct superblock *superblock)
{
    int error = 0;
    for (enum volume_file file = FILE_METADATA; file <= FILE_LOG_MIRROR && !error; file++)
        error = superblock_write(disk, file, superblock);
    return error ? error : disk_sync_each(disk, FILE_METADATA, FILE_LOG_MIRROR);
}

struct superblock superblock_reopened(const struct superblock *before, uint64_t last_transaction,
                                      const struct volume_totals *totals)
{
    return (struct superblock){.version = VOLUME_VERSION,
                               .generation = before->generation + 1,
                               .salt = scramble(before->salt + (uint64_t)wall_clock_ns()),
                               .opened = last_transaction + 1,
                               .transaction = last_transaction + 1,
                               .totals = *totals};
}

uint64_t witness_word(const struct superblock *superblock, uint64_t count)
{
    return scramble(superblock->salt + (uint32_t)count) << 32 | (uint32_t)count;
}

bool witness_lead(const struct superblock *superblock, uint64_t word, uint64_t count,
                  uint64_t *lead)
{
    bool is_sound = word == witness_word(superblock, word);
    *lead = is_sound ? (uint64_t)max_i64(0, (int32_t)(uint32_t)(word - count)) : 0;
    return is_sound;
}

#include "volume/storage/page_store.h"

#include "volume/storage/hash.h"

#include <endian.h>
#include <inttypes.h>

/* The place of each copy of a page. */
struct homes {
    enum volume_file first, last;
    uint64_t offset;
};

/* The Index's file has no superblocks, and a slot of 0 means no page, so its slots count from 1. */
static struct homes homes_of(const struct page_store *store, uint32_t page, uint32_t slot)
{
    if (is_leaf_of(page, TABLE_HASH_INDEX))
        return (struct homes){FILE_INDEX, FILE_INDEX, offset_of(slot - 1)};
    return store->is_rebuilt ? (struct homes){FILE_REBUILT, FILE_REBUILT, offset_of(slot)}
                             : (struct homes){FILE_METADATA, FILE_METADATA_MIRROR, offset_of(slot)};
}

static uint64_t checksum_of(const struct page_store *store, const struct stored_page *stored)
{
    return scramble(XXH3_64bits(stored, offsetof(struct stored_page, checksum)) ^ store->id);
}

uint64_t page_seal(const struct page_store *store, struct stored_page *stored, uint32_t page,
                   uint64_t generation)
{
    stored->number = htole64(page);
    stored->generation = htole64(generation);
    stored->checksum = htole64(checksum_of(store, stored));
    return le64toh(stored->checksum);
}

bool page_is_whole(const struct page_store *store, const struct stored_page *stored)
{
    return le64toh(stored->checksum) == checksum_of(store, stored);
}

static bool read_copy(const struct page_store *store, uint32_t page, uint64_t entry,
                      enum volume_file file, struct stored_page *stored)
{
    struct page_change latest;
    bool is_read = disk_read_or_retry(store->disk, file, stored, sizeof *stored,
                                      homes_of(store, page, slot_in(entry)).offset) == 0;
    if (redo_apply(&store->redo, page, 0, stored->words, PAGE_WORDS, &latest)) {
        stored->number = htole64(page);
        stored->generation = htole64(latest.transaction);
        stored->checksum = htole64(latest.checksum);
        is_read |= latest.is_fresh;
    }
    return is_read && le64toh(stored->number) == page && page_is_whole(store, stored) &&
           entry_for_page(slot_in(entry), le64toh(stored->checksum)) == entry;
}

static const char *subject_of(uint32_t page)
{
    static const char *const tables[] = {"the map", "the block table", "the block table's summary",
                                         "the table of second copies", "the Index"};
    return page == ROOT_PAGE ? "the root of the tables" : tables[table_of(page)];
}

static void mend_copy(const struct page_store *store, uint32_t page, enum volume_file file,
                      uint64_t offset, const struct stored_page *good,
                      const struct damage_listener *listener)
{
    bool is_healed = store->heals && disk_write(store->disk, file, good, sizeof *good, offset) == 0;
    damage_tell(listener, DAMAGE_MENDABLE, "%s: the page at byte %" PRIu64 " (%s) is damaged, %s",
                name_of_file(file), offset, subject_of(page),
                is_healed ? "and has been rewritten from its other copy"
                          : "but its other copy is good");
}

static void tell_of_loss(uint32_t page, struct homes homes, enum damage_kind kind,
                         const struct damage_listener *listener)
{
    damage_tell(listener, kind, "%s: the page at byte %" PRIu64 " (%s) is damaged%s",
                name_of_file(homes.first), homes.offset, subject_of(page),
                homes.first == homes.last ? "" : ", and so is its copy in metadata.mirror");
}

/* The caller knows what the failure costs, and reports that as the damage. */
bool page_store_read(const struct page_store *store, uint32_t page, uint64_t entry,
                     struct stored_page *stored)
{
    struct homes homes = homes_of(store, page, slot_in(entry));
    if (read_copy(store, page, entry, homes.first, stored))
        return true;
    if (homes.first != homes.last && read_copy(store, page, entry, homes.last, stored)) {
        mend_copy(store, page, homes.first, homes.offset, stored, &store->listener);
        return true;
    }
    if (homes.first != FILE_INDEX)
        tell_of_loss(page, homes, DAMAGE_NONE, &store->listener);
    return false;
}

bool page_store_verify(const struct page_store *store, uint32_t page, uint64_t entry,
                       const struct damage_listener *listener)
{
    struct homes homes = homes_of(store, page, slot_in(entry));
    struct stored_page first, last;
    bool is_first_good = read_copy(store, page, entry, homes.first, &first);
    bool is_last_good = homes.first == homes.last
                            ? is_first_good
                            : read_copy(store, page, entry, homes.last, &last);
    if (is_first_good != is_last_good)
        mend_copy(store, page, is_first_good ? homes.last : homes.first, homes.offset,
                  is_first_good ? &first : &last, listener);
    else if (!is_first_good)
        tell_of_loss(page, homes, homes.first == FILE_INDEX ? DAMAGE_MENDABLE : DAMAGE_STOPS_WRITES,
                     listener);
    return is_first_good || is_last_good;
}

int page_store_write(const struct page_store *store, uint32_t page, uint32_t slot,
                     const struct stored_page *stored)
{
    struct homes homes = homes_of(store, page, slot);
    int error = 0;
    for (enum volume_file file = homes.first; file <= homes.last && !error; file++)
        error = disk_write(store->disk, file, stored, sizeof *stored, homes.offset);
    return error;
}

int page_store_sync(const struct page_store *store)
{
    int error = disk_sync_each(store->disk, FILE_METADATA, FILE_METADATA_MIRROR);
    return error ? error : store->disk->sync(store->disk, FILE_INDEX);
}

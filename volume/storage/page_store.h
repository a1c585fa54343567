/* Reads, verifies and writes the stored copies of a page. A page lies at the same slot of both
 * metadata files. Only the Index's leaves, which can be derived, have one copy, in their own file.
 */
#pragma once

#include "volume/damage.h"
#include "volume/disk.h"
#include "volume/storage/page_tree.h"
#include "volume/storage/redo.h"

/* All of it is little-endian. */
struct stored_page {
    uint64_t words[PAGE_WORDS];
    uint64_t number;
    uint64_t generation; /* The transaction that last changed the page. */
    uint64_t checksum;   /* Covers all the above, and the volume's id. */
};

struct page_store {
    struct volume_disk *disk;
    uint64_t id;
    bool is_rebuilt; /* The pages are in FILE_REBUILT, and not in the metadata files. */
    bool heals;      /* A damaged copy is overwritten with a good one. */
    struct redo redo;
    struct damage_listener listener; /* Hears of the damage that page_store_read meets. */
};

/* Completes a page whose words are final, and returns its checksum. */
uint64_t page_seal(const struct page_store *store, struct stored_page *stored, uint32_t page,
                   uint64_t generation);
/* Says whether this is some version of some page of the volume. */
bool page_is_whole(const struct page_store *store, const struct stored_page *stored);

/* Both return false if no copy matches the entry. A read stops at the first good copy. A
 * verification reads them all, and tells its own listener. */
bool page_store_read(const struct page_store *store, uint32_t page, uint64_t entry,
                     struct stored_page *stored);
bool page_store_verify(const struct page_store *store, uint32_t page, uint64_t entry,
                       const struct damage_listener *listener);

int page_store_write(const struct page_store *store, uint32_t page, uint32_t slot,
                     const struct stored_page *stored);
/* Makes the pages that have been written to the metadata files and the Index's durable. */
int page_store_sync(const struct page_store *store);

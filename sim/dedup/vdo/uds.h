/* UDS, the deduplication index, remembers where recent content was put.
 *
 * Records are added to the open chapter, and a full one is written to the device. The oldest
 * chapter then falls out of the window. A record that is found is copied to the open chapter, so
 * content that keeps coming is never forgotten. To find one in a closed chapter takes two pages,
 * which a cache may hold.
 *
 * A sparse index can look up only a sample of the names in its older chapters. A hit on such a hook
 * brings the chapter into a small cache, where the other names are searched for.
 *
 * Only each name's newest record is kept here, and those that have left the window are swept out
 * later. */
#pragma once

#include "dedup/vdo/accounts.h"
#include "layouts/vdo_geometry.h"
#include "tables/fingerprint_index.h"
#include "tables/key_table.h"

enum { CACHED_CHAPTERS = 7 };

#define NO_ADVICE UINT32_MAX

struct uds_record {
    struct fingerprint content;
    uint32_t advice; /* The content was last put at this location. */
    union {
        uint32_t agent; /* The plan that last wrote or verified the content, for all that shared its
                           hash lock. */
        uint32_t next_unused;
    };
    uint32_t chapter, page; /* An unused record is in chapter 0. */
};

struct uds {
    struct index_geometry geometry;
    struct fingerprint_index names;
    struct uds_record *records;
    size_t capacity, end;
    uint32_t first_unused, sweeper;

    uint32_t open_chapter, open_records;
    /* For each chapter in the window, this counts the names that were last seen there. */
    uint32_t *newest_records;
    uint64_t entries;
    uint32_t sparse_cache[CACHED_CHAPTERS]; /* Chapters in order of use. 0 is no chapter. */
    struct key_table pages;
    struct chain cached_pages;
};

/* Release the index even if this fails. */
bool uds_init(struct uds *uds, const struct vdo_options *options, struct error *error);
void uds_release(struct uds *uds);
bool uds_reserve(struct uds *uds, size_t posts, struct error *error);

/* Returns the content's record in the open chapter. If the index did not find the content, its
 * advice is NO_ADVICE, and the caller must fill that in. */
struct uds_record *uds_post(struct uds *uds, struct fingerprint content,
                            const struct accounts *accounts);
/* Corrects the advice for content that has moved since it was posted. */
void uds_update(struct uds *uds, struct fingerprint content, uint32_t location);
/* Plans the reads that find content from before the run, whose copy is being written to `address`.
 * We assume that neighbouring blocks were first written together, and so are in one chapter. */
void uds_find_existing(struct uds *uds, struct fingerprint content, uint64_t address,
                       const struct accounts *accounts);

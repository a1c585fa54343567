/* Dirty pages and the flusher thread, as Linux's vm.dirty_* settings describe them.
 *
 * The device is one inode, which has one age: that of the first write since it was clean. The
 * flusher wakes at an interval, and once the inode has expired it writes as many pages as are dirty
 * then, and one more for each inode that the machine has in use. It also runs while more than the
 * background ratio is dirty. From halfway between that ratio and the limit, writers are paced by
 * what it writes. A flush goes on to the layer below once the pages that were dirty before it have.
 * The rules are those of fs/fs-writeback.c and mm/page-writeback.c. */
#pragma once

#include "config/config.h"
#include "kernel/event_queue.h"
#include "kernel/io.h"
#include "kernel/resource.h"
#include "models/host/flush_queue.h"
#include "models/host/page_table.h"
#include "tables/content_map.h"

struct write_back_options {
    double background_ratio, dirty_ratio;
    int64_t expire_ns, interval_ns;
    int64_t inodes, batch_pages, request_bytes, depth;
};

extern const struct hiods_option write_back_options[];

struct write_back {
    struct page_table *pages;
    struct block_layer *below;
    struct event_queue *events;
    struct error *error;

    struct write_back_options options;
    uint64_t background_pages, free_run_pages, limit_pages;
    double credit_pages;         /* Paced writers may dirty this many more pages. */
    struct content_map contents; /* This holds the dirty pages. */
    struct flush_queue flushes;
    struct waiter *throttled;
    int64_t blocked_until_ns; /* A writer or a flush has waited for write-back until this time. */
    struct waiter_pool waiters;
    struct io_pool ios;

    struct event timer, flusher;
    bool awake, starved, syncing;
    int64_t expires_ns;    /* The inode is due for periodic write-back from this time on. */
    int64_t next_check_ns; /* Its age is looked at no sooner than this. */
    uint64_t quota_pages;  /* The periodic write-back that is under way has this many left. */
    struct resource slots;
    size_t in_flight;
    int64_t below_ready_ns;

    /* These hold the batch that is being sent. */
    uint64_t *addresses;
    struct request *requests;
    struct fingerprint *fingerprints;
    size_t batch_size, sent;
    int64_t merged_pages;  /* The latest write has this many so far. */
    int64_t request_pages; /* A write may have this many. */
};

/* The caller fills in `pages` to `error` first. Release it even if this fails. */
bool write_back_init(struct write_back *write_back, const struct config *config,
                     uint64_t capacity_pages);
void write_back_release(struct write_back *write_back);

/* Dirties the request's pages, and holds `io` if the writer must wait. Adds to `*absorbed` the
 * pages that were dirty already. */
bool write_back_accept(struct write_back *write_back, const struct request *request, struct io *io,
                       uint64_t *absorbed);

/* Holds `io` until the pages that are dirty now have been written, and then flushed below. */
bool write_back_flush(struct write_back *write_back, struct io *io);

/* Forgets the dirty pages of a trim. */
void write_back_discard(struct write_back *write_back, const struct request *request);

/* From now on, everything dirty is written. */
void write_back_sync(struct write_back *write_back);

static inline bool write_back_is_idle(const struct write_back *write_back)
{
    return !write_back->awake && write_back->in_flight == 0;
}

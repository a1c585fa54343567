/* The flushes that wait in the page cache, each behind the pages that were dirty when it came.
 *
 * A sweep of the whole cache for every flush would be slow, so from the first flush on the queue
 * lists the pages as they become dirty. It stops when that list far outgrows the dirty pages, so a
 * workload that seldom flushes pays nothing. A zeroed queue is empty. */
#pragma once

#include "kernel/io.h"
#include "tables/content_map.h"
#include "tables/ring.h"

struct flush_queue {
    bool is_listing;
    uint64_t *dirtied; /* These addresses became dirty after the latest flush came. */
    size_t dirtied_count, dirtied_capacity;
    struct ring due; /* These addresses are to be written. A mark follows each flush's. */
    struct waiter *first, *last; /* These flushes wait, oldest first. */
    struct waiter_pool links;
};

void flush_queue_release(struct flush_queue *queue);

/* Notes that a clean page has become dirty. `dirty` holds the addresses of all that are. */
bool flush_queue_note(struct flush_queue *queue, uint64_t address, const struct content_map *dirty,
                      struct error *error);
/* Adds a flush, and holds its io. */
bool flush_queue_add(struct flush_queue *queue, struct io *io, const struct content_map *dirty,
                     struct error *error);

/* Takes an address that the first flush waits for, whose page may have been written since. Returns
 * false if there is none left. */
bool flush_queue_next_page(struct flush_queue *queue, uint64_t *address);
/* Takes the first flush, which has no pages left. The caller becomes the holder of its io. */
struct io *flush_queue_take(struct flush_queue *queue);

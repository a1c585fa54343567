#include "models/host/write_back.h"

#include "base/memory.h"

#include <stdlib.h>

/* Linux lets a throttled writer dirty about this many pages between pauses. */
enum { PAGES_BETWEEN_PAUSES = 32 };

#define FIELD(name) offsetof(struct write_back_options, name)
const struct hiods_option write_back_options[] = {
    {"host.dirty_background_ratio", HIODS_REAL, FIELD(background_ratio), "10", .max = 100,
     .unit = "%", .help = "Write-back runs while more of the cache than this is dirty."},
    {"host.dirty_ratio", HIODS_REAL, FIELD(dirty_ratio), "20", .max = 100, .unit = "%",
     .help = "Writers stop when this much of the cache is dirty, and slow down from halfway "
             "between the two ratios."},
    {"host.dirty_expire", HIODS_DURATION, FIELD(expire_ns), "30s", .max = DAY,
     .help = "Once the device has had dirty data for this long, the flusher writes all of it."},
    {"host.inodes", HIODS_INTEGER, FIELD(inodes), "50000", .max = 1e12,
     .help = "Inodes in use (`/proc/sys/fs/inode-nr`). The flusher then writes up to a page more "
             "for each."},
    {"host.dirty_writeback", HIODS_DURATION, FIELD(interval_ns), "5s", .min = MILLISECOND,
     .max = DAY, .help = "How long the flusher sleeps."},
    {"host.writeback_batch", HIODS_INTEGER, FIELD(batch_pages), "1024", .min = 1, .max = 1e6,
     .unit = "blocks", .help = "The least that the flusher writes before it looks at the limits."},
    {"host.writeback_request", HIODS_BYTES, FIELD(request_bytes), "128KiB", .max = 32 * MIB,
     .help = "Neighbouring pages merge into writes of up to this size, which pay `cpu.request` "
             "once."},
    {"host.writeback_depth", HIODS_INTEGER, FIELD(depth), "128", .min = 1, .max = 65536,
     .help = "Writes that the flusher may have outstanding."},
    {0},
};

static uint64_t unwritten(const struct write_back *write_back)
{
    return write_back->pages->dirty + write_back->pages->pinned;
}

/* Every wake-up begins with a look at the inode's age, but at most one in an interval. */
static void wake(void *owner)
{
    struct write_back *write_back = owner;
    int64_t now_ns = write_back->events->now_ns;
    if (write_back->awake)
        return;
    write_back->awake = true;
    event_schedule(write_back->events, &write_back->flusher, now_ns);
    if (now_ns < write_back->next_check_ns)
        return;
    write_back->next_check_ns = now_ns + write_back->options.interval_ns;
    if (now_ns >= write_back->expires_ns)
        write_back->quota_pages = write_back->pages->dirty + (uint64_t)write_back->options.inodes;
}

static void set_timer(struct write_back *write_back)
{
    if (write_back->pages->dirty > 0 && !event_is_scheduled(&write_back->timer))
        event_schedule(write_back->events, &write_back->timer,
                       write_back->events->now_ns + write_back->options.interval_ns);
}

/* Adds a page that has just been pinned to the batch. */
static void add_to_batch(struct write_back *write_back, uint64_t address)
{
    size_t at = write_back->batch_size++;
    bool merges = at > 0 && write_back->requests[at - 1].address + 1 == address &&
                  write_back->merged_pages < write_back->request_pages;
    write_back->merged_pages = merges ? write_back->merged_pages + 1 : 1;
    write_back->fingerprints[at] = content_map_take(&write_back->contents, address);
    write_back->requests[at] = (struct request){.address = address,
                                                .content = &write_back->fingerprints[at],
                                                .blocks = 1,
                                                .direction = WRITE,
                                                .flags = FROM_CACHE | (merges ? CONTINUES : 0)};
}

static void collect_for_flush(struct write_back *write_back)
{
    uint64_t address;
    while (write_back->batch_size < (size_t)write_back->options.batch_pages &&
           flush_queue_next_page(&write_back->flushes, &address)) {
        if (content_map_get(&write_back->contents, address)) {
            page_pin(write_back->pages, address);
            add_to_batch(write_back, address);
        }
    }
}

/* Returns false if there is nothing to send. An empty batch stands for the first waiting flush. */
static bool collect_batch(struct write_back *write_back)
{
    write_back->batch_size = write_back->sent = 0;
    if (write_back->flushes.first) {
        collect_for_flush(write_back);
        return true;
    }
    struct page_table *pages = write_back->pages;
    if (!write_back->syncing && write_back->quota_pages == 0 &&
        pages->dirty <= write_back->background_pages)
        return false;
    size_t count =
        page_table_collect(pages, (size_t)write_back->options.batch_pages, write_back->addresses);
    write_back->quota_pages -= min_u64(count, write_back->quota_pages);
    /* An inode that is left part written stays at the head of the queue, whatever its age. */
    write_back->expires_ns = write_back->events->now_ns;
    for (size_t at = 0; at < count; at++)
        content_map_prefetch(&write_back->contents, write_back->addresses[at]);
    for (size_t at = 0; at < count; at++)
        add_to_batch(write_back, write_back->addresses[at]);
    return count > 0;
}

static void page_written(struct io *io)
{
    struct write_back *write_back = io->owner;
    struct event *flusher = &write_back->flusher;
    write_back->in_flight--;
    resource_give_back(&write_back->slots, io->finish_ns);
    if (write_back->starved || (event_is_scheduled(flusher) && io->finish_ns < flusher->time_ns))
        event_schedule(write_back->events, flusher, io->finish_ns);
    io_close(&write_back->ios, io);
}

/* The pages that writers may dirty for each one that is written. Linux's cubic gives 2 where the
 * pacing begins, 1 at the set point halfway from there to the limit, and 0 at the limit. */
static double position_ratio(const struct write_back *write_back)
{
    double half = (double)(write_back->limit_pages - write_back->free_run_pages + 1) / 2;
    double error =
        ((double)write_back->free_run_pages + half - (double)unwritten(write_back)) / half;
    return error > -1 ? 1 + error * error * error : 0;
}

/* Follows any fall in the unwritten pages, of which `pages` were written. */
static void release_writers(struct write_back *write_back, uint32_t pages)
{
    bool runs_free = unwritten(write_back) <= write_back->free_run_pages;
    double full =
        (double)min_u64(PAGES_BETWEEN_PAUSES, write_back->limit_pages - write_back->free_run_pages);
    double credit =
        runs_free ? full : write_back->credit_pages + pages * position_ratio(write_back);
    /* Credit is not saved up while the writers are idle. */
    write_back->credit_pages = credit < full ? credit : full;
    if (!write_back->throttled || credit < full)
        return;
    int64_t now_ns = write_back->blocked_until_ns = write_back->events->now_ns;
    for (const struct waiter *waiter = write_back->throttled; waiter; waiter = waiter->next)
        account_add(waiter->io->account, WAIT_FOR_WRITE_BACK, now_ns);
    io_wake_all(&write_back->throttled, now_ns, &write_back->waiters);
}

static bool send_page(struct write_back *write_back)
{
    struct block_layer *below = write_back->below;
    int64_t now_ns = write_back->events->now_ns;
    const struct request *request = &write_back->requests[write_back->sent++];
    struct io *io =
        io_open(&write_back->ios, sizeof *io, page_written, write_back, write_back->error);
    resource_take(&write_back->slots, now_ns);
    write_back->in_flight++;
    if (!io ||
        !below->submit(below, request, write_back->batch_size - write_back->sent, now_ns, io))
        return false;
    write_back->below_ready_ns = below->ready_ns;
    io_put(io, now_ns);
    page_unpin(write_back->pages, request->address);
    release_writers(write_back, 1);
    return true;
}

static bool send_flush(struct write_back *write_back)
{
    struct block_layer *below = write_back->below;
    int64_t now_ns = write_back->events->now_ns;
    struct io *io = flush_queue_take(&write_back->flushes);
    account_add(io->account, WAIT_FOR_WRITE_BACK, write_back->blocked_until_ns = now_ns);
    if (!below->submit(below, &(struct request){.direction = FLUSH}, 0, now_ns, io))
        return false;
    write_back->below_ready_ns = below->ready_ns;
    io_put(io, now_ns);
    return true;
}

static void run_flusher(void *owner)
{
    struct write_back *write_back = owner;
    struct event_queue *events = write_back->events;
    while (write_back->sent < write_back->batch_size || collect_batch(write_back)) {
        int64_t go_ns =
            max_i64(resource_next_free_ns(&write_back->slots), write_back->below_ready_ns);
        write_back->starved = go_ns == NEVER;
        if (write_back->starved ||
            (go_ns > events->now_ns && !event_continue_at(events, &write_back->flusher, go_ns)) ||
            !(write_back->batch_size > 0 ? send_page(write_back) : send_flush(write_back)))
            return;
    }
    write_back->awake = false;
    write_back->quota_pages = 0;
    set_timer(write_back);
}

bool write_back_accept(struct write_back *write_back, const struct request *request, struct io *io,
                       uint64_t *absorbed)
{
    struct page_table *pages = write_back->pages;
    uint64_t dirty_before = pages->dirty;
    if (dirty_before == 0)
        write_back->expires_ns = write_back->events->now_ns + write_back->options.expire_ns;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        uint64_t address = request->address + offset;
        struct page page;
        if (!page_lookup(pages, address, &page, write_back->error) ||
            !content_map_put(&write_back->contents, address, request->content[offset],
                             write_back->error))
            return false;
        bool was_dirty = page_dirty(pages, page);
        *absorbed += was_dirty;
        if (!was_dirty && !flush_queue_note(&write_back->flushes, address, &write_back->contents,
                                            write_back->error))
            return false;
    }
    if (pages->dirty > write_back->background_pages)
        wake(write_back);
    else if (!write_back->awake)
        set_timer(write_back);
    if (unwritten(write_back) <= write_back->free_run_pages)
        return true;
    write_back->credit_pages -= (double)(pages->dirty - dirty_before);
    return write_back->credit_pages >= 0 ||
           io_wait_in(&write_back->throttled, io, &write_back->waiters, write_back->error);
}

bool write_back_flush(struct write_back *write_back, struct io *io)
{
    wake(write_back);
    return flush_queue_add(&write_back->flushes, io, &write_back->contents, write_back->error);
}

void write_back_discard(struct write_back *write_back, const struct request *request)
{
    uint64_t end = request->address + request->blocks;
    size_t kept = write_back->sent;
    for (size_t at = write_back->sent; at < write_back->batch_size; at++) {
        uint64_t address = write_back->requests[at].address;
        if (address >= request->address && address < end)
            page_unpin(write_back->pages, address);
        else
            write_back->requests[kept++] = write_back->requests[at];
    }
    write_back->batch_size = kept;
    for (uint64_t address = request->address; address < end; address++) {
        if (content_map_get(&write_back->contents, address)) {
            content_map_take(&write_back->contents, address);
            page_clean(write_back->pages, address);
        }
    }
    release_writers(write_back, 0);
}

void write_back_sync(struct write_back *write_back)
{
    write_back->syncing = true;
    wake(write_back);
}

bool write_back_init(struct write_back *write_back, const struct config *config,
                     uint64_t capacity_pages)
{
    const struct write_back_options *options = &write_back->options;
    struct error *error = write_back->error;
    config_read(config, write_back_options, &write_back->options);
    write_back->request_pages = options->request_bytes / config_general(config).block_size;
    write_back->limit_pages = (uint64_t)((double)capacity_pages * options->dirty_ratio / 100);
    write_back->background_pages =
        (uint64_t)((double)capacity_pages * options->background_ratio / 100);
    if (write_back->background_pages + PAGES_BETWEEN_PAUSES > write_back->limit_pages)
        write_back->background_pages = write_back->limit_pages / 2; /* as Linux does */
    write_back->free_run_pages = (write_back->background_pages + write_back->limit_pages) / 2;

    size_t room = (size_t)options->batch_pages + 64;
    write_back->addresses = memory_alloc(room, sizeof *write_back->addresses, error);
    write_back->requests = memory_alloc(room, sizeof *write_back->requests, error);
    write_back->fingerprints = memory_alloc(room, sizeof *write_back->fingerprints, error);
    return !error->kind && resource_init(&write_back->slots, (size_t)options->depth, error) &&
           event_register(write_back->events, &write_back->timer, wake, write_back, error) &&
           event_register(write_back->events, &write_back->flusher, run_flusher, write_back, error);
}

void write_back_release(struct write_back *write_back)
{
    content_map_release(&write_back->contents);
    flush_queue_release(&write_back->flushes);
    io_pool_release(&write_back->ios);
    waiter_pool_release(&write_back->waiters);
    resource_release(&write_back->slots);
    free(write_back->addresses);
    free(write_back->requests);
    free(write_back->fingerprints);
}

/* The store of hiods-sim's own volume: tables in pages behind a cache, and a log of changed words.
 *
 * The pages lie in a file that the operating system is taken to cache, so a miss costs a system
 * call and no I/O. Changes gather in a transaction. A commit syncs the data and then the log, while
 * requests go on. They wait only if the next transaction fills before that ends. */
#include "models/metadata/backend.h"

#include "tables/key_table.h"
#include "volume/geometry.h"

#include <math.h>

enum page_kind { PAGE_OF_MAP, PAGE_OF_BLOCKS, PAGE_OF_INDEX, PAGE_KINDS };

/* The log, and every page but the Index's, is stored twice. */
enum { COPIES = 2 };

enum { CAUSE_LOG = FIRST_BACKEND_CAUSE, CAUSE_CHECKPOINT };
static const char *const causes[] = {"metadata_log", "metadata_page", NULL};

struct volume_store {
    struct backend backend;
    int64_t get_ns, put_ns, page_read_ns, page_write_ns;

    /* A page's note is the transaction that last changed it, or 0 if the page is clean. */
    struct key_table pages;
    struct chain cached;
    uint64_t frames, indexed_blocks;

    uint32_t open, checkpointed; /* The numbers of transactions. */
    uint64_t touched_pages, committing_pages, changed_words;
    uint64_t log_bytes, unsynced_pages;
    int64_t commit_begins_ns, commit_ends_ns;
};

#define FIELD(name) offsetof(struct volume_store, name)
static const struct hiods_option options[] = {
    {"metadata.volume.get", HIODS_DURATION, FIELD(get_ns), "100ns", .max = SECOND,
     .help = "Engine time to look an entry up in a cached page."},
    {"metadata.volume.put", HIODS_DURATION, FIELD(put_ns), "200ns", .max = SECOND,
     .help = "Engine time to change one."},
    {"metadata.volume.page_read", HIODS_DURATION, FIELD(page_read_ns), "2us", .max = SECOND,
     .help = "Engine time to fetch and verify a page that is not in `metadata.cache`."},
    {"metadata.volume.page_write", HIODS_DURATION, FIELD(page_write_ns), "3us", .max = SECOND,
     .help = "Engine time to write out the changed page that makes room for it."},
    {0},
};

/* A word is logged once however often it changes. Changes are taken to fall evenly on the words of
 * the pages that they touch. */
static uint64_t change_bytes(const struct volume_store *store)
{
    double words = (double)(store->touched_pages * PAGE_WORDS);
    return store->touched_pages * PAGE_HEAD_BYTES +
           (uint64_t)(WORD_BYTES * words * -expm1(-(double)store->changed_words / words));
}

static bool changes_exceed(const struct volume_store *store, uint64_t bytes)
{
    return store->touched_pages * PAGE_HEAD_BYTES + store->changed_words * WORD_BYTES > bytes &&
           change_bytes(store) > bytes;
}

/* Commits go on during a checkpoint, and meet it only at the disk. */
static void checkpoint(struct volume_store *store)
{
    backend_wait_for(&store->backend, CAUSE_CHECKPOINT, WRITE, 0,
                     min_u64(store->unsynced_pages, UINT32_MAX) * VOLUME_BLOCK,
                     store->commit_ends_ns);
    store->checkpointed = store->open - 1;
    store->log_bytes = store->unsynced_pages = 0;
}

/* A commit that is asked for while another waits for its turn is part of that one. */
static void commit(struct volume_store *store, int64_t now_ns)
{
    struct backend *backend = &store->backend;
    if (store->touched_pages == 0 || store->commit_begins_ns > now_ns)
        return;
    uint64_t bytes = change_bytes(store);
    store->commit_begins_ns = max_i64(now_ns, store->commit_ends_ns);
    backend_flush(backend, now_ns);
    store->commit_ends_ns =
        backend_wait_for(backend, CAUSE_LOG, WRITE, store->log_bytes,
                         round_up(COPIES * bytes, VOLUME_BLOCK), store->commit_begins_ns);
    store->committing_pages = store->touched_pages;
    store->touched_pages = store->changed_words = 0;
    store->open++;
    if ((store->log_bytes += bytes) >= LARGEST_LOG)
        checkpoint(store);
}

/* Returns when the transaction has room for another change. */
static int64_t make_room(struct volume_store *store, int64_t now_ns)
{
    if (now_ns >= store->commit_ends_ns)
        store->committing_pages = 0;
    if (store->touched_pages + store->committing_pages > store->frames / 4 * 3 ||
        changes_exceed(store, LARGEST_CHANGES)) {
        store->backend.stall_ns += max_i64(0, store->commit_ends_ns - now_ns);
        now_ns = max_i64(now_ns, store->commit_ends_ns);
    }
    if (now_ns >= store->commit_ends_ns &&
        (store->touched_pages > store->frames / 2 || changes_exceed(store, LARGEST_CHANGES / 2)))
        commit(store, now_ns);
    return now_ns;
}

/* Returns the time that it takes to have the page in the cache and to change `words` of it. */
static int64_t use_page(struct volume_store *store, enum page_kind kind, uint64_t number,
                        unsigned words)
{
    struct links *links = &store->pages.links;
    uint32_t id = key_find(&store->pages, number * PAGE_KINDS + kind);
    int64_t time_ns = id ? 0 : store->page_read_ns;
    if (id) {
        chain_remove(links, &store->cached, id);
    } else if (store->cached.count == store->frames) {
        time_ns +=
            links->all[store->cached.oldest].note > store->checkpointed ? store->page_write_ns : 0;
        key_evict(&store->pages, &store->cached);
    }
    if (!id &&
        !(id = key_add(&store->pages, number * PAGE_KINDS + kind, store->backend.setup.error)))
        return 0;
    chain_add_newest(links, &store->cached, id);
    uint32_t *changed_in = &links->all[id].note;
    if (words > 0 && *changed_in != store->open) {
        if (*changed_in <= store->checkpointed)
            store->unsynced_pages += kind == PAGE_OF_INDEX ? 1 : COPIES;
        store->touched_pages++;
        *changed_in = store->open;
    }
    store->changed_words += words;
    return time_ns;
}

/* A block's count of references is in the block table. The plan names a twin only by its hash, so
 * its page there is taken to be a random one. */
static int64_t use_index(struct volume_store *store, const struct metadata_op *op)
{
    /* Each new entry also has its share of the words that splitting a page rewrites. */
    static const unsigned words[VERBS] = {[PUT_NEW] = 3, [DELETE] = 2};
    uint64_t blocks = store->indexed_blocks;
    store->indexed_blocks += (uint64_t)((op->verb == PUT_NEW) - (op->verb == DELETE && blocks > 0));
    if (op->verb == PUT_AGAIN)
        return use_page(store, PAGE_OF_BLOCKS, multiply_high(op->key, 1 + blocks / BLOCKS_PER_PAGE),
                        1);
    /* The Index is a linear hash table, so an entry stays in its page until that is split. */
    uint64_t pages = 1 + blocks / INDEX_LOAD, mask = power_of_two_at_least(pages) - 1;
    return use_page(store, PAGE_OF_INDEX, op->key & ((op->key & mask) < pages ? mask : mask / 2),
                    words[op->verb]);
}

static int64_t serve(struct backend *backend, const struct metadata_op *ops, size_t count,
                     int64_t start_ns)
{
    struct volume_store *store = (struct volume_store *)backend;
    int64_t now_ns = start_ns;
    for (const struct metadata_op *op = ops; op < ops + count; op++) {
        bool changes = op->verb > GET_MISS;
        if (op->verb == SYNC)
            commit(store, now_ns);
        if (op->verb == SYNC || op->table == TABLE_FREE_BLOCKS)
            continue;
        now_ns = changes ? make_room(store, now_ns) + store->put_ns : now_ns + store->get_ns;
        now_ns += op->table == TABLE_INDEX ? use_index(store, op)
                  : op->table == TABLE_METADATA
                      ? use_page(store, PAGE_OF_MAP, op->key / PAGE_WORDS, changes)
                      : use_page(store, PAGE_OF_BLOCKS, op->key / BLOCKS_PER_PAGE, 2U * changes);
    }
    return now_ns;
}

/* A volume that has been closed and opened again has an empty log and an empty cache. */
static void settle(struct backend *backend)
{
    struct volume_store *store = (struct volume_store *)backend;
    while (store->cached.count > 0)
        key_evict(&store->pages, &store->cached);
    store->checkpointed = store->open++;
    store->touched_pages = store->changed_words = store->log_bytes = store->unsynced_pages = 0;
    store->commit_begins_ns = store->commit_ends_ns = 0;
}

static bool init(struct backend *backend)
{
    struct volume_store *store = (struct volume_store *)backend;
    config_read(backend->setup.config, options, store);
    backend->memory_bytes = config_general(backend->setup.config).metadata_cache_bytes;
    store->frames = (uint64_t)max_i64(FEWEST_FRAMES, backend->memory_bytes / VOLUME_BLOCK);
    store->cached.tag = store->open = 1;
    return true;
}

static void release(struct backend *backend)
{
    key_table_release(&((struct volume_store *)backend)->pages);
}

static void locks(const struct backend *backend, const struct metadata_op *op,
                  struct lock_use *uses)
{
    const struct volume_store *store = (const struct volume_store *)backend;
    uses->held_ns += op->verb <= GET_MISS ? store->get_ns : store->put_ns;
}

const struct backend_type volume_backend = {
    .name = "volume",
    .options = options,
    .causes = causes,
    .cache_keys = (const char *const[]){"metadata.cache", NULL},
    .size = sizeof(struct volume_store),
    .is_volume = true,
    .init = init,
    .release = release,
    .serve = serve,
    .settle = settle,
    .locks = locks,
};

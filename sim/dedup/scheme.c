#include "dedup/scheme.h"

#include "base/memory.h"
#include "config/config.h"
#include "config/registry.h"

#include <inttypes.h>
#include <stdlib.h>

#define SCHEMES(X)                                                                                 \
    X(native_scheme)                                                                               \
    X(inline_scheme)                                                                               \
    X(offline_scheme)                                                                              \
    X(hiods_scheme)                                                                                \
    X(dmdedup_scheme)                                                                              \
    X(idedup_scheme)                                                                               \
    X(select_dedupe_scheme)                                                                        \
    X(pod_scheme)                                                                                  \
    X(hpdedup_scheme)                                                                              \
    X(dedis_scheme)                                                                                \
    X(vdo_scheme) X(zfs_scheme)

REGISTRY(scheme_type, SCHEMES)

const struct scheme_type *scheme_offered(const struct config *config, size_t at)
{
    return config_plugins(config) ? config_plugins(config)->schemes[at] : scheme_type_at(at);
}

enum { AS_PUBLISHED, IN_BACKEND };
static const char *const table_places[] = {"as-published", "in-backend", NULL};

struct scheme_options {
    int type, tables;
};

const struct hiods_option scheme_options[] = {
    {"scheme", HIODS_CHOICE, offsetof(struct scheme_options, type), "hiods",
     .choice = scheme_type_name, .help = "The deduplication scheme."},
    {TABLES_KEY, HIODS_CHOICE, offsetof(struct scheme_options, tables), "as-published",
     .choices = table_places,
     .help = "Keep a scheme's tables where its paper does, or all in `metadata.backend`, as "
             "`compare` does by default."},
    {0},
};

static struct scheme_options options_of(const struct config *config)
{
    struct scheme_options options;
    const struct plugins *plugins = config_plugins(config);
    config_read(config, plugins ? plugins->scheme_options : scheme_options, &options);
    return options;
}

const struct scheme_type *scheme_type_of(const struct config *config)
{
    return scheme_offered(config, (size_t)options_of(config).type);
}

bool scheme_uses_backend(const struct config *config)
{
    const struct scheme_type *type = scheme_type_of(config);
    return type->tables & TABLES_IN_BACKEND ||
           (options_of(config).tables == IN_BACKEND && type->timing != DEDUPS_NEVER &&
            !(type->tables & TABLES_ALWAYS_OWN));
}

static bool read_mapped(struct scheme *scheme, const struct request *request, struct error *error)
{
    (void)error;
    struct block_store *store = scheme->store;
    for (uint32_t offset = 0; offset < request->blocks; offset++)
        plan_data(store_plan(store), READ, store_resolve(store, request->address + offset), offset);
    return true;
}

struct scheme *scheme_create(const struct config *config, uint64_t capacity_blocks,
                             struct error *error)
{
    const struct scheme_type *type = scheme_type_of(config);
    struct scheme *scheme = memory_alloc(1, type->size, error);
    if (!scheme)
        return NULL;
    scheme->type = type;
    scheme->write = type->write;
    scheme->read = type->read ? type->read : read_mapped;
    scheme->causes = type->causes;
    scheme->exact = type->exact;
    scheme->placement = type->placement;
    scheme->workers = 1;
    scheme->uses_backend = scheme_uses_backend(config);
    scheme->all_in_backend = options_of(config).tables == IN_BACKEND;
    scheme->job = type->job;
    scheme->mode = scheme_dedups_inline(type)    ? MODE_INLINE
                   : scheme_dedups_offline(type) ? MODE_OFFLINE
                                                 : MODE_NONE;
    scheme->error = error;
    scheme->store = store_create(config, capacity_blocks, error);
    scheme->plan = scheme->store ? store_plan(scheme->store) : NULL;
    if (scheme->plan)
        scheme->plan->is_simple = !type->pipeline && !type->spans_machines;
    if (scheme->store && (!type->init || type->init(scheme, config, error)))
        return scheme;
    scheme_destroy(scheme);
    return NULL;
}

void scheme_destroy(struct scheme *scheme)
{
    if (!scheme)
        return;
    if (scheme->type->release)
        scheme->type->release(scheme);
    store_destroy(scheme->store);
    free(scheme);
}

static void read_rest_of_block(struct block_store *store, uint64_t address)
{
    block_id block = store_block_at(store, address);
    if (block != NO_BLOCK && store_location(store, block) != ZERO_LOCATION)
        plan_urgent_read(store_plan(store),
                         (struct route){CAUSE_PARTIAL_WRITE, .payload = PAYLOAD_KEPT},
                         store_resolve(store, address));
}

/* A block can be hashed only as a whole, so the rest of one that is written in part is read. */
static void read_partial_blocks(struct block_store *store, const struct request *request)
{
    bool reads_first = request->flags & PARTIAL_FIRST;
    if (reads_first)
        read_rest_of_block(store, request->address);
    if (request->flags & PARTIAL_LAST && !(reads_first && request->blocks == 1))
        read_rest_of_block(store, request->address + request->blocks - 1);
}

static void trim(struct scheme *scheme, const struct request *request)
{
    struct block_store *store = scheme->store;
    store_set_trimming(store, true);
    for (uint64_t address = request->address; address < request->address + request->blocks;
         address++) {
        if (store_block_at(store, address) != NO_BLOCK) {
            struct mapping mapping = store_lookup(store, address);
            scheme->type->discard(scheme, &mapping);
            mapping = store_recall(store, address); /* The scheme may have made room. */
            store_unmap(store, &mapping);
        } else if (scheme->type->discards_unmapped) {
            scheme->type->discard(scheme, &(struct mapping){.address = address});
        }
    }
    store_set_trimming(store, false);
}

static bool dispatch(struct scheme *scheme, const struct request *request, struct error *error)
{
    const struct record_scheme_type *records = scheme->type->records;
    switch (request->direction) {
    case WRITE:
        if (request->flags & (PARTIAL_FIRST | PARTIAL_LAST) && scheme_hashes_writes(scheme->type) &&
            !records)
            read_partial_blocks(scheme->store, request);
        return scheme->write(scheme, request, error);
    case READ:
        return scheme->read(scheme, request, error);
    case TRIM:
        if (records)
            return records->trim(scheme, request, error);
        trim(scheme, request);
        return !error->kind;
    default:
        return true;
    }
}

static const struct plan *finished_plan(struct scheme *scheme)
{
    if (!scheme->uses_backend)
        scheme->plan->metadata_end = scheme->plan->metadata;
    else if (scheme->own_tables)
        plan_keep_tables(scheme->plan, ~scheme->own_tables);
    return scheme->plan;
}

const struct plan *scheme_serve(struct scheme *scheme, const struct request *request,
                                int64_t now_ns, struct error *error)
{
    assert(request->blocks <= MAX_REQUEST_BLOCKS);
    scheme->now_ns = now_ns;
    scheme->error = error;
    if (!store_begin(scheme->store, request->blocks, error) || !dispatch(scheme, request, error))
        return NULL;
    scheme->plan->mapped_blocks = scheme->mode != MODE_NONE ? request->blocks : 0;
    if (needs_flush(request)) {
        scheme->plan->flushes = true;
        if (scheme->type->flush && !scheme->type->flush(scheme, request, error))
            return NULL;
        plan_metadata(scheme->plan, TABLE_METADATA, SYNC, 0, 0);
    }
    return finished_plan(scheme);
}

const struct plan *scheme_background(struct scheme *scheme, size_t worker, int64_t now_ns,
                                     struct error *error)
{
    assert(scheme->backlog > 0 && worker < scheme->workers);
    while (!scheme_has_work(scheme, worker))
        worker = (worker + 1) % scheme->workers;
    scheme->worker = worker;
    scheme->now_ns = now_ns;
    scheme->error = error;
    return store_begin(scheme->store, PLAN_BACKGROUND_BLOCKS, error) &&
                   scheme->job->step(scheme, error)
               ? finished_plan(scheme)
               : NULL;
}

struct job_call job_never_calls(struct scheme *scheme, int64_t finish_ns)
{
    (void)scheme, (void)finish_ns;
    return NO_CALL;
}

void scheme_prefetch(struct scheme *scheme, const struct request *request, size_t following)
{
    if ((following + 1) % STAGE_REQUESTS != 0)
        return;
    if (!scheme->type->records)
        store_prefetch_requests(scheme->store, request, following + 1,
                                scheme->mode == MODE_INLINE && !scheme->type->prefetch);
    if (scheme->type->prefetch && leads_group(following))
        scheme->type->prefetch(scheme, request);
}

bool scheme_fail_full(struct scheme *scheme, struct error *error)
{
    scheme->found_device_full = true;
    return fail_run(error,
                    "the device is full: all its %" PRIu64 " blocks hold data, %" PRIu64
                    " of them not yet deduplicated; raise device.capacity",
                    store_physical_blocks(scheme->store), scheme->dirty_blocks);
}

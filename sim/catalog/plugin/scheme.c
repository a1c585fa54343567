#include "catalog/plugin/scheme.h"

#include "catalog/plugin/handle.h"
#include "models/cpu.h"

#include <inttypes.h>

static const struct hiods_scheme_type *own_type(const struct scheme *scheme)
{
    return ((const struct plugin_scheme_type *)scheme->type)->own;
}

/* Each call of the plug-in lies between `begin` and `finish`. */
static struct hiods_store *begin(struct scheme *scheme)
{
    struct hiods_store *handle = (struct hiods_store *)scheme;
    handle->batch.next_in_plan = plan_metadata_count(scheme->plan);
    return handle;
}

static bool finish(struct scheme *scheme)
{
    struct hiods_store *handle = (struct hiods_store *)scheme;
    batch_gather(&handle->batch, batch_owner_of(handle), scheme->plan, scheme->error);
    note_memory(handle);
    scheme->backlog = scheme->dirty_blocks = store_dirty_blocks(scheme->store);
    return !scheme->error->kind;
}

static bool serve(struct scheme *scheme, const struct request *request, struct error *error)
{
    (void)error;
    struct hiods_store *handle = begin(scheme);
    const struct hiods_scheme_type *own = own_type(scheme);
    struct hiods_request shown = {scheme->now_ns, request->address, request->blocks,
                                  request->direction == WRITE ? (const void *)request->content
                                                              : NULL,
                                  (enum hiods_mode)scheme->mode};
    handle->request = request;
    (request->direction == WRITE ? own->write : own->read)(handle->state, handle, &shown);
    handle->request = NULL;
    return finish(scheme);
}

static void discard(struct scheme *scheme, const struct mapping *mapping)
{
    struct hiods_store *handle = begin(scheme);
    if (own_type(scheme)->trim)
        own_type(scheme)->trim(handle->state, handle, mapping->address, mapping->block);
    hiods_release(handle, mapping->block);
    finish(scheme);
}

static bool step(struct scheme *scheme, struct error *error)
{
    (void)error;
    struct hiods_store *handle = begin(scheme);
    struct deferral next = *handle->queue.heap;
    queue_remove(&handle->queue, next.block);
    store_remove_dirty(scheme->store, next.block);
    store_requeue_oldest(scheme->store); /* A block of low priority would keep the ring growing. */
    handle->is_in_step = true;
    own_type(scheme)->step(handle->state, handle, next.address, next.block);
    bool ok = finish(scheme);
    handle->is_in_step = false;
    return ok;
}

static bool flush(struct scheme *scheme, const struct request *request, struct error *error)
{
    (void)request;
    struct put_batch *batch = &((struct hiods_store *)scheme)->batch;
    return batch_send(batch, BATCH_OF_JOB, scheme->plan, error) &&
           batch_send(batch, BATCH_OF_REQUESTS, scheme->plan, error);
}

static void describe(const struct scheme *scheme, struct report *report)
{
    const struct hiods_store *handle = (const struct hiods_store *)scheme;
    if (own_type(scheme)->release && !handle->has_declared_memory)
        report_warning(report,
                       "the scheme %s has something to release but declares no memory, so its "
                       "memory is understated; call hiods_declare_memory",
                       scheme->type->name);
    if (handle->batch.count > handle->batch.sent / 100)
        report_warning(report,
                       "the scheme %s left %zu of its %" PRIu64
                       " batched puts in an open batch, and they cost nothing; end batches sooner, "
                       "or run for longer",
                       scheme->type->name, handle->batch.count,
                       handle->batch.count + handle->batch.sent);
}

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct hiods_store *handle = (struct hiods_store *)scheme;
    const struct hiods_scheme_type *own = own_type(scheme);
    struct general_options general = config_general(config);
    handle->sizes =
        (struct hiods_sizes){(uint64_t)general.block_size, store_capacity(scheme->store),
                             (uint64_t)general.metadata_cache_bytes};
    struct cpu cpu;
    cpu_init(&cpu, config);
    handle->speed = cpu.plugin_scheme_speed;
    scheme->plan->is_simple = false;
    note_memory(handle);
    if (own->options)
        config_read(config, own->options, handle->state);
    if (own->init)
        own->init(handle->state, handle);
    return !error->kind;
}

static void release(struct scheme *scheme)
{
    struct hiods_store *handle = (struct hiods_store *)scheme;
    if (own_type(scheme)->release)
        own_type(scheme)->release(handle->state);
    queue_release(&handle->queue);
    batch_release(&handle->batch);
}

struct plugin_scheme_type plugin_scheme_adapt(const struct hiods_scheme_type *own)
{
    static const struct job_type job = {.step = step};
    static const char *const causes[] = {"read_back", NULL};
    struct scheme_type type = {
        .name = own->name,
        .counters = own->counters,
        .causes = causes,
        .is_plugin = true,
        .size = sizeof(struct hiods_store) + own->state_size,
        .timing = own->timing == HIODS_DEDUPS_AS_CONTROLLED ? DEDUPS_AS_CONTROLLED
                  : own->timing == HIODS_DEDUPS_OFFLINE     ? DEDUPS_OFFLINE
                  : own->step                               ? DEDUPS_IN_TWO_PHASES
                                                            : DEDUPS_INLINE,
        .tables = TABLES_IN_BACKEND,
        .unit = own->wants_whole_requests ? UNIT_WHOLE_REQUEST : UNIT_AS_TRACED,
        .placement = "sequential",
        .exact = own->is_exact,
        .options = own->options,
        .job = own->step ? &job : NULL,
        .init = init,
        .release = release,
        .write = serve,
        .read = own->read ? serve : NULL,
        .discard = discard,
        .flush = flush,
        .describe = describe,
    };
    return (struct plugin_scheme_type){type, own};
}

#include "catalog/plugin/backend.h"

#include "catalog/plugin/limits.h"
#include "dedup/scheme.h"
#include "models/cpu.h"

#include <math.h>

enum { CAUSE_AWAITED = FIRST_BACKEND_CAUSE, CAUSE_SEQUENTIAL };

_Static_assert((int)HIODS_TABLES == KEYED_TABLES && (int)HIODS_TABLE_INDEX == TABLE_INDEX,
               "they are one list");
_Static_assert((int)HIODS_DELETE == DELETE && (int)HIODS_GET_MISS == GET_MISS, "they are one list");

struct hiods_backend {
    struct backend backend;
    double speed; /* cpu.plugin_speed.store */
    int64_t now_ns;
    int64_t *waits_ns; /* A wait for the device is added here. NULL outside `serve` and `sync`. */
    /* The latest plan had this many operations, which computed for this long. */
    int64_t operations, computing_ns;
    bool has_declared_memory;
    uint64_t counters[MOST_COUNTERS];
    _Alignas(max_align_t) char state[]; /* The plug-in's own. */
};

static const struct hiods_backend_type *own_type(const struct backend *backend)
{
    return ((const struct plugin_backend_type *)backend->type)->own;
}

static bool require(struct hiods_backend *handle, bool holds, const char *function,
                    const char *fault)
{
    struct error *error = handle->backend.setup.error;
    return !error->kind && (holds || fail_run(error, "metadata store %s: %s: %s",
                                              handle->backend.type->name, function, fault));
}

static bool is_serving(struct hiods_backend *handle, const char *function)
{
    return require(handle, handle->waits_ns, function, "only serve and sync may call this");
}

static bool may_transfer(struct hiods_backend *handle, uint64_t bytes, const char *function)
{
    return is_serving(handle, function) &&
           require(handle, bytes <= GIB, function, "a transfer is at most 1 GiB") && bytes > 0;
}

void hiods_backend_compute(struct hiods_backend *backend, int64_t nanoseconds)
{
    if (!is_serving(backend, __func__) ||
        !require(backend, nanoseconds >= 0 && nanoseconds <= LONGEST_COMPUTATION_NS, __func__,
                 "the time must be from 0 to a minute, in nanoseconds"))
        return;
    nanoseconds = llround((double)nanoseconds / backend->speed);
    backend->now_ns += nanoseconds;
    backend->computing_ns += nanoseconds;
}

static void wait_for(struct hiods_backend *handle, enum direction direction, uint64_t offset,
                     uint64_t bytes)
{
    int64_t finish_ns =
        backend_wait_for(&handle->backend, CAUSE_AWAITED, direction, offset, bytes, handle->now_ns);
    *handle->waits_ns += finish_ns - handle->now_ns;
    handle->now_ns = finish_ns;
}

void hiods_backend_read(struct hiods_backend *backend, uint64_t offset, uint64_t bytes)
{
    if (may_transfer(backend, bytes, __func__))
        wait_for(backend, READ, offset, bytes);
}

void hiods_backend_write(struct hiods_backend *backend, uint64_t offset, uint64_t bytes)
{
    if (may_transfer(backend, bytes, __func__))
        wait_for(backend, WRITE, offset, bytes);
}

void hiods_backend_scan(struct hiods_backend *backend, uint64_t bytes)
{
    if (may_transfer(backend, bytes, __func__))
        backend_transfer(&backend->backend, CAUSE_SEQUENTIAL, READ, (double)bytes, backend->now_ns);
}

void hiods_backend_append(struct hiods_backend *backend, uint64_t bytes)
{
    if (may_transfer(backend, bytes, __func__))
        backend_transfer(&backend->backend, CAUSE_SEQUENTIAL, WRITE, (double)bytes,
                         backend->now_ns);
}

struct hiods_sizes hiods_backend_sizes(struct hiods_backend *backend)
{
    const struct backend_setup *setup = &backend->backend.setup;
    return (struct hiods_sizes){(uint64_t)backend->backend.block_size, setup->data_blocks,
                                (uint64_t)config_general(setup->config).metadata_cache_bytes};
}

void hiods_backend_declare_memory(struct hiods_backend *backend, uint64_t bytes)
{
    struct backend *base = &backend->backend;
    backend->has_declared_memory = true;
    if (require(backend, bytes <= MOST_DECLARED_BYTES, __func__, "the size is over an exabyte"))
        base->memory_bytes =
            max_i64(base->memory_bytes, (int64_t)(own_type(base)->state_size + bytes));
}

void hiods_backend_count(struct hiods_backend *backend, size_t counter, uint64_t amount)
{
    if (require(backend, counter < MOST_COUNTERS, __func__, "there is no such counter"))
        backend->counters[counter] += amount;
}

void hiods_backend_fail(struct hiods_backend *backend, const char *message)
{
    error_set(backend->backend.setup.error, ERROR_RUN, "metadata store %s: %s",
              backend->backend.type->name, message);
}

static int64_t serve(struct backend *backend, const struct metadata_op *ops, size_t count,
                     int64_t start_ns)
{
    struct hiods_backend *handle = (struct hiods_backend *)backend;
    const struct hiods_backend_type *own = own_type(backend);
    handle->now_ns = start_ns;
    handle->operations = handle->computing_ns = 0;
    for (const struct metadata_op *op = ops; op < ops + count; op++) {
        handle->waits_ns = op->verb == SYNC ? &backend->sync_ns : &backend->io_wait_ns;
        if (op->verb == SYNC && own->sync)
            own->sync(handle->state, handle);
        if (op->verb == SYNC || op->table >= KEYED_TABLES)
            continue;
        struct hiods_operation shown = {handle->now_ns,
                                        (enum hiods_table)op->table,
                                        (enum hiods_verb)op->verb,
                                        op->key,
                                        op->verb == GET_HIT ? op->age : 0,
                                        op->verb > GET_MISS && op->joins_batch};
        handle->operations++;
        own->serve(handle->state, handle, &shown);
    }
    handle->waits_ns = NULL;
    return handle->now_ns;
}

static void locks(const struct backend *backend, const struct metadata_op *op,
                  struct lock_use *uses)
{
    const struct hiods_backend *handle = (const struct hiods_backend *)backend;
    (void)op;
    uses->held_ns += handle->computing_ns / handle->operations;
}

static void describe(const struct backend *backend, struct report *report)
{
    const struct hiods_backend *handle = (const struct hiods_backend *)backend;
    const char *const *names = own_type(backend)->counters;
    for (size_t at = 0; names && names[at]; at++)
        report_count(report, names[at], (int64_t)handle->counters[at]);
    if (!handle->has_declared_memory)
        report_warning(report,
                       "the metadata store %s declares no memory, so its memory is understated; "
                       "call hiods_backend_declare_memory",
                       backend->type->name);
}

static bool init(struct backend *backend)
{
    struct hiods_backend *handle = (struct hiods_backend *)backend;
    const struct hiods_backend_type *own = own_type(backend);
    struct cpu cpu;
    cpu_init(&cpu, backend->setup.config);
    handle->speed = cpu.plugin_store_speed;
    backend->memory_bytes = (int64_t)own->state_size;
    if (own->options)
        config_read(backend->setup.config, own->options, handle->state);
    if (own->init)
        own->init(handle->state, handle);
    return !backend->setup.error->kind;
}

static void release(struct backend *backend)
{
    if (own_type(backend)->release)
        own_type(backend)->release(((struct hiods_backend *)backend)->state);
}

struct plugin_backend_type plugin_backend_adapt(const struct hiods_backend_type *own)
{
    static const char *const causes[] = {"metadata_page", "metadata_log", NULL};
    static const char *const cache_keys[] = {"metadata.cache", NULL};
    struct backend_type type = {
        .name = own->name,
        .options = own->options,
        .causes = causes,
        .cache_keys = cache_keys,
        .size = sizeof(struct hiods_backend) + own->state_size,
        .risk = own->sync
                    ? NULL
                    : "It never syncs, so a crash loses its tables, and with them all the data.",
        .is_plugin = true,
        .init = init,
        .release = release,
        .serve = serve,
        .locks = locks,
        .describe = describe,
    };
    return (struct plugin_backend_type){type, own};
}

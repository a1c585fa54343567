/* The calls of hiods-plugin.h that a scheme makes. Their arguments are checked, so that a plug-in's
 * mistakes end in an error message. */
#include "catalog/plugin/handle.h"
#include "catalog/plugin/limits.h"
#include "models/cpu.h"

#include <math.h>

_Static_assert(sizeof(struct hiods_content) == sizeof(struct fingerprint), "they are one thing");
_Static_assert((int)HIODS_SHA256 == HASH_SHA256 && (int)HIODS_XXHASH == HASH_XXHASH,
               "they are one list");

static struct fingerprint fingerprint_of(struct hiods_content content)
{
    return (struct fingerprint){content.high, content.low};
}

static bool require(struct hiods_store *handle, bool holds, const char *function, const char *fault)
{
    return holds || fail_run(handle->scheme.error, "scheme %s: %s: %s", handle->scheme.type->name,
                             function, fault);
}

/* A plug-in may make any number of calls for a block, so each call makes room for itself. */
static bool is_ready(struct hiods_store *handle)
{
    return !handle->scheme.error->kind && store_reserve(handle->scheme.store, 1);
}

static bool is_allocated(const struct block_store *store, block_id block)
{
    return block < store_id_end(store) && store_location(store, block) != NO_LOCATION;
}

static bool is_ready_for(struct hiods_store *handle, block_id block, const char *function)
{
    return is_ready(handle) && require(handle, is_allocated(handle->scheme.store, block), function,
                                       "the block is not allocated");
}

static bool is_indexed(const struct block_store *store, block_id block)
{
    return !store_is_dirty(store, block) && store_has_index_entry(store, block);
}

static bool is_new(struct hiods_store *handle, block_id block, const char *function)
{
    const struct block_store *store = handle->scheme.store;
    return is_ready_for(handle, block, function) &&
           require(handle, !store_is_dirty(store, block) && !is_indexed(store, block), function,
                   "the block is indexed or deferred already");
}

static bool is_in_request(struct hiods_store *handle, enum direction direction, uint32_t offset,
                          const char *function)
{
    const struct request *request = handle->request;
    return require(handle, request && request->direction == direction, function,
                   "no such request is under way") &&
           require(handle, offset < request->blocks, function,
                   "the offset is past the request's end");
}

hiods_block hiods_lookup(struct hiods_store *store, uint64_t address)
{
    return is_ready(store) ? store_lookup(store->scheme.store, address).block : NO_BLOCK;
}

void hiods_map(struct hiods_store *store, uint64_t address, hiods_block block)
{
    if (!is_ready_for(store, block, __func__))
        return;
    struct mapping old = store_recall(store->scheme.store, address);
    store_map(store->scheme.store, &old, block, is_indexed(store->scheme.store, block));
}

void hiods_release(struct hiods_store *store, hiods_block block)
{
    struct block_store *tables = store->scheme.store;
    if (block == NO_BLOCK || !is_ready_for(store, block, __func__))
        return;
    if (store_is_dirty(tables, block)) {
        store_remove_dirty(tables, block);
        queue_remove(&store->queue, block);
    }
    (is_indexed(tables, block) ? store_unreference : store_free)(tables, block);
}

hiods_block hiods_allocate(struct hiods_store *store, struct hiods_content content)
{
    block_id block =
        is_ready(store) ? store_allocate(store->scheme.store, fingerprint_of(content)) : NO_BLOCK;
    if (block == NO_BLOCK && !store->scheme.error->kind)
        scheme_fail_full(&store->scheme, store->scheme.error);
    return block;
}

void hiods_index(struct hiods_store *store, hiods_block block)
{
    struct block_store *tables = store->scheme.store;
    if (is_new(store, block, __func__) &&
        require(store, store_find(tables, store_content(tables, block)) == NO_BLOCK, __func__,
                "another block with that content is in the Index"))
        store_index(tables, block);
}

static block_id count_duplicate(struct hiods_store *handle, block_id block)
{
    *(handle->request ? &handle->scheme.duplicates_inline : &handle->scheme.duplicates_offline) +=
        block != NO_BLOCK;
    return block;
}

hiods_block hiods_share(struct hiods_store *store, struct hiods_content content)
{
    return is_ready(store)
               ? count_duplicate(
                     store, store_test_and_increment(store->scheme.store, fingerprint_of(content)))
               : NO_BLOCK;
}

hiods_block hiods_share_known(struct hiods_store *store, hiods_block block,
                              struct hiods_content content)
{
    if (!is_ready(store) || block == NO_BLOCK ||
        store_find(store->scheme.store, fingerprint_of(content)) != block)
        return NO_BLOCK;
    store_increment(store->scheme.store, block);
    return count_duplicate(store, block);
}

void hiods_defer(struct hiods_store *store, hiods_block block, uint64_t address)
{
    if (is_new(store, block, __func__) &&
        require(store, store->scheme.job, __func__, "the scheme has no step") &&
        require(store, store->request, __func__, "only a request may defer a block") &&
        store_reserve_dirty(store->scheme.store, 1) &&
        queue_add(&store->queue, block, address, store->scheme.error)) {
        store_add_dirty(store->scheme.store, block, address);
        store->scheme.deferred_blocks++;
    }
}

bool hiods_is_deferred(struct hiods_store *store, hiods_block block)
{
    return is_allocated(store->scheme.store, block) && store_is_dirty(store->scheme.store, block);
}

void hiods_prioritize(struct hiods_store *store, hiods_block block, int64_t priority)
{
    if (is_ready(store) &&
        require(store, hiods_is_deferred(store, block), __func__, "the block is not deferred"))
        queue_prioritize(&store->queue, block, priority);
}

uint64_t hiods_deferred_blocks(struct hiods_store *store)
{
    return store->queue.count;
}

int64_t hiods_time_ns(struct hiods_store *store)
{
    return store->scheme.now_ns;
}

/* Gathers the operations so far, and then opens or closes the caller's batch. */
static bool turn_batch(struct hiods_store *handle, bool opens, const char *function)
{
    struct scheme *scheme = &handle->scheme;
    enum batch_owner owner = batch_owner_of(handle);
    if (!is_ready(handle) ||
        !require(handle, handle->batch.is_open[owner] != opens, function,
                 opens ? "a batch is open already" : "no batch is open") ||
        !batch_gather(&handle->batch, owner, scheme->plan, scheme->error))
        return false;
    note_memory(handle);
    handle->batch.is_open[owner] = opens;
    return true;
}

void hiods_begin_batch(struct hiods_store *store)
{
    turn_batch(store, true, __func__);
}

void hiods_end_batch(struct hiods_store *store)
{
    if (turn_batch(store, false, __func__))
        batch_send(&store->batch, batch_owner_of(store), store->scheme.plan, store->scheme.error);
}

struct hiods_content hiods_content_of(struct hiods_store *store, hiods_block block)
{
    struct fingerprint content =
        store_content(store->scheme.store, is_ready_for(store, block, __func__) ? block : NO_BLOCK);
    return (struct hiods_content){content.high, content.low};
}

uint64_t hiods_location_of(struct hiods_store *store, hiods_block block)
{
    return is_ready_for(store, block, __func__) ? store_location(store->scheme.store, block) : 0;
}

void hiods_hash(struct hiods_store *store, uint32_t blocks)
{
    store->scheme.plan->hashed_blocks += blocks;
}

void hiods_hash_with(struct hiods_store *store, enum hiods_hash_function function, uint32_t blocks)
{
    if (require(store, (unsigned)function < HASH_FUNCTIONS, __func__, "there is no such function"))
        store->scheme.plan->hashed_by[function] += blocks;
}

void hiods_compute(struct hiods_store *store, int64_t nanoseconds)
{
    if (require(store, nanoseconds >= 0 && nanoseconds <= LONGEST_COMPUTATION_NS, __func__,
                "the time must be from 0 to a minute, in nanoseconds"))
        store->scheme.plan->further_ns += llround((double)nanoseconds / store->speed);
}

void hiods_declare_memory(struct hiods_store *store, uint64_t bytes)
{
    if (!require(store, bytes <= MOST_DECLARED_BYTES, __func__, "the size is over an exabyte"))
        return;
    store->has_declared_memory = true;
    store->declared_bytes = bytes;
    note_memory(store);
}

struct hiods_sizes hiods_sizes_of(struct hiods_store *store)
{
    return store->sizes;
}

void hiods_read_back(struct hiods_store *store, hiods_block block)
{
    if (is_ready_for(store, block, __func__))
        plan_urgent_read(store->scheme.plan,
                         (struct route){CAUSE_READ_BACK, .payload = PAYLOAD_KEPT},
                         store_location(store->scheme.store, block));
}

void hiods_write(struct hiods_store *store, uint32_t offset, hiods_block block)
{
    if (is_ready_for(store, block, __func__) && is_in_request(store, WRITE, offset, __func__))
        plan_data(store->scheme.plan, WRITE, store_location(store->scheme.store, block), offset);
}

void hiods_read(struct hiods_store *store, uint32_t offset, bool is_cached)
{
    if (is_ready(store) && is_in_request(store, READ, offset, __func__))
        plan_transfer(store->scheme.plan,
                      (struct route){.medium = is_cached ? IN_MEMORY : ON_DATA_DEVICE}, READ,
                      store_resolve(store->scheme.store, store->request->address + offset), offset);
}

void hiods_count(struct hiods_store *store, size_t counter, uint64_t amount)
{
    if (require(store, counter < MOST_COUNTERS, __func__, "there is no such counter"))
        store->scheme.counters[counter] += amount;
}

void hiods_fail(struct hiods_store *store, const char *message)
{
    error_set(store->scheme.error, ERROR_RUN, "scheme %s: %s", store->scheme.type->name, message);
}

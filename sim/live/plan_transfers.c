#include "live/plan_transfers.h"

#include "config/json_file.h"

#include <string.h>

struct transfer *prepare_blocks(struct live *live, enum direction direction, uint64_t location,
                                size_t blocks)
{
    return disk_prepare(live->disk, direction, (int64_t)location * live->block_size,
                        (int64_t)blocks * live->block_size);
}

static void fill(struct live *live, const struct request *request, const struct device_op *op,
                 struct transfer *transfer)
{
    size_t size = (size_t)live->block_size;
    if (op->route.payload == PAYLOAD_KEPT) {
        memcpy(transfer->data, live->fetched, size);
        transfer->primed_bytes = 0;
    } else if (op->route.payload == PAYLOAD_REQUEST) {
        assert(request && "a background step has no request's data to write");
        transfer_prime(transfer, size);
        for (uint32_t at = 0; at < op->blocks; at++)
            payload_stamp(transfer->data + at * size, size, request->content[op->offset + at]);
    }
}

static bool perform(struct live *live, const struct request *request, const struct device_op *op,
                    struct io *io, struct service *service)
{
    size_t size = (size_t)live->block_size;
    struct transfer *transfer = prepare_blocks(live, op->direction, op->location, op->blocks);
    if (!transfer)
        return false;
    if (op->direction == WRITE)
        fill(live, request, op, transfer);
    traffic_count(&live->machine.traffic, op);
    transfer->io = io;
    if (!op->urgent)
        return disk_start(live->disk, transfer);

    int64_t sent_ns = clock_ns(live);
    bool ok = disk_fetch(live->disk, transfer, live->fetched);
    int64_t fetched_ns = clock_ns(live);
    service_add_blocked(service, ORIGIN_DEVICE, fetched_ns - sent_ns);
    if (ok && op->route.payload == PAYLOAD_HASHED)
        ok = hasher_digest(live->hasher, live->fetched, size, &(struct fingerprint){0},
                           live->machine.error);
    service->hash_ns += clock_ns(live) - fetched_ns;
    return ok;
}

static bool start_without_data(struct live *live, enum direction direction, uint64_t location,
                               size_t blocks, struct io *io)
{
    struct transfer *transfer = prepare_blocks(live, direction, location, blocks);
    if (!transfer)
        return false;
    transfer->io = io;
    return disk_start(live->disk, transfer);
}

static bool trim_freed(struct live *live, const struct plan *plan, struct io *io)
{
    for (size_t first = 0, count; first < plan->freed_count; first += count) {
        for (count = 1; first + count < plan->freed_count &&
                        plan->freed[first + count] == plan->freed[first] + count;)
            count++;
        if (!start_without_data(live, TRIM, plan->freed[first], count, io))
            return false;
    }
    return true;
}

/* Says whether a plug-in's scheme has charged for what only the models know. */
static bool has_modelled_costs(const struct plan *plan)
{
    bool has_some = plan->further_ns > 0;
    for (size_t hash = 0; hash < NAMED_HASHES; hash++)
        has_some |= plan->hashed_by[hash] > 0;
    for (const struct metadata_op *op = plan->metadata; !plan->is_simple && op < plan->metadata_end;
         op++)
        has_some |= op->verb > GET_MISS && op->joins_batch;
    return has_some;
}

bool send_to_device(struct live *live, const struct request *request, const struct plan *plan,
                    struct io *io, struct service *service)
{
    live->remote_calls += plan->remote.round_trips || plan->remote.service;
    live->modelled_plans += has_modelled_costs(plan);
    live->own_thread_steps += plan->on_own_thread;
    live->partial_writes += live->volume && request && request->direction == WRITE &&
                            request->flags & (PARTIAL_FIRST | PARTIAL_LAST);
    for (const struct device_op *op = plan->device; op < plan->device + plan->device_count; op++) {
        live->transfers_redirected += op->route.medium == ON_METADATA_DEVICE;
        if (op->route.payload == PAYLOAD_NONE)
            live->transfers_left_out++;
        else if (op->route.medium != IN_MEMORY && !perform(live, request, op, io, service))
            return false;
    }
    return trim_freed(live, plan, io) &&
           (!plan->flushes || start_without_data(live, FLUSH, 0, 0, io));
}

void warn_of_what_was_left_out(const struct live *live, json_t *warnings)
{
    json_append_count(
        warnings, live->modelled_plans,
        "requests or steps charged for computing, named a hash or sent a batch; a live run takes "
        "the time of the plug-in's real code, hashes with cpu.hash, and sends each put alone");
    json_append_count(warnings, live->remote_calls,
                      "calls to other servers took no time and waited for no lock, since a live "
                      "run has one machine");
    json_append_count(
        warnings, live->own_thread_steps,
        "background steps shared the engine's thread, though the simulation gives them their own");
    json_append_count(warnings, live->transfers_left_out,
                      "transfers of a scheme's own cache were left out of the live run, which has "
                      "no data for them");
    json_append_count(warnings, live->transfers_redirected,
                      "transfers for a buffer on the metadata's device went to the data's, the "
                      "only one in a live run");
    json_append_count(warnings, live->partial_writes,
                      "writes that cover only part of a block went to the volume as whole blocks");
}

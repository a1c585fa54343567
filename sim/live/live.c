#include "live/live.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "config/json_file.h"
#include "dedup/scheme.h"
#include "live/disk.h"
#include "live/payload.h"
#include "live/real_store.h"
#include "models/device/registry.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A wait shorter than this is spun, because a sleep overshoots by about as much. */
#define SPIN_NS (300 * MICROSECOND)
#define LONGEST_SLEEP_NS (50 * MILLISECOND)

enum { READ_BACK_DEPTH = 64 };

struct live {
    struct machine machine;
    int64_t epoch_ns, block_size;
    struct disk *disk;
    struct hasher *hasher;
    const struct real_store_type *store_type;
    void *store; /* This is NULL if the block store's own tables are all the metadata. */
    /* The plans asked for these, which one thread with one device cannot carry out. */
    uint64_t remote_calls, own_thread_steps, transfers_left_out, transfers_redirected;

    cpu_set_t allowed_cores;
    bool is_pinned;

    char *block;   /* A written block is stamped here to be hashed. */
    char *fetched; /* This holds the latest block that the thread waited to read. */
    struct request digested;
    struct fingerprint *digests;
    size_t digest_capacity;
    int64_t hash_ns;
};

static int64_t clock_ns(const struct live *live)
{
    return wall_clock_ns() - live->epoch_ns;
}

static const struct request *digest(struct machine *machine, const struct request *request)
{
    struct live *live = (struct live *)machine;
    size_t size = (size_t)live->block_size;
    if (!array_reserve(live->digests, live->digest_capacity, request->blocks, machine->error))
        return NULL;
    for (uint32_t at = 0; at < request->blocks; at++) {
        payload_stamp(live->block, size, request->content[at]);
        int64_t began_ns = clock_ns(live);
        if (!hasher_digest(live->hasher, live->block, size, &live->digests[at], machine->error))
            return NULL;
        live->hash_ns += clock_ns(live) - began_ns;
    }
    live->digested = *request;
    live->digested.content = live->digests;
    return &live->digested;
}

static bool serve_metadata(struct live *live, const struct plan *plan)
{
    return !live->store || live->store_type->serve(live->store, plan->metadata,
                                                   plan->metadata_count, live->machine.error);
}

static struct transfer *prepare(struct live *live, const struct device_op *op)
{
    return disk_prepare(live->disk, op->direction, (int64_t)op->location * live->block_size,
                        op->blocks * live->block_size);
}

static void prime(struct transfer *transfer, size_t block_size)
{
    if (transfer->primed_bytes < transfer->bytes) {
        payload_prime(transfer->data, (size_t)transfer->bytes, block_size);
        transfer->primed_bytes = transfer->bytes;
    }
}

static void fill(struct live *live, const struct request *request, const struct device_op *op,
                 struct transfer *transfer)
{
    size_t size = (size_t)live->block_size;
    if (op->route.payload == PAYLOAD_KEPT) {
        memcpy(transfer->data, live->fetched, size);
        transfer->primed_bytes = 0;
    } else if (op->route.payload == PAYLOAD_REQUEST) {
        prime(transfer, size);
        for (uint32_t at = 0; at < op->blocks; at++)
            payload_stamp(transfer->data + at * size, size, request->content[op->offset + at]);
    }
}

static bool perform(struct live *live, const struct request *request, const struct device_op *op,
                    struct io *io, struct service *service)
{
    size_t size = (size_t)live->block_size;
    struct transfer *transfer = prepare(live, op);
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
    service_add(service, ORIGIN_DEVICE, fetched_ns - sent_ns);
    if (ok && op->route.payload == PAYLOAD_HASHED)
        ok = hasher_digest(live->hasher, live->fetched, size, &(struct fingerprint){0},
                           live->machine.error);
    service->hash_ns += clock_ns(live) - fetched_ns;
    return ok;
}

static bool flush(struct live *live, struct io *io)
{
    struct transfer *transfer = disk_prepare(live->disk, FLUSH, 0, 0);
    if (!transfer)
        return false;
    transfer->io = io;
    return disk_start(live->disk, transfer);
}

static bool execute(struct machine *machine, const struct request *request, const struct plan *plan,
                    struct io *io, struct service *service)
{
    struct live *live = (struct live *)machine;
    /* A background step of the drain begins when the last ended, without the clock's moving. */
    service->start_ns = max_i64(machine->events.now_ns, machine->thread_free_ns);
    service->hash_ns = live->hash_ns;
    live->hash_ns = 0;
    int64_t planned_ns = clock_ns(live);
    if (!serve_metadata(live, plan))
        return false;
    service->metadata_ns = live->store ? clock_ns(live) - planned_ns : 0;

    live->remote_calls += plan->remote.round_trips || plan->remote.service;
    live->own_thread_steps += plan->on_own_thread;
    for (const struct device_op *op = plan->device; op < plan->device + plan->device_count; op++) {
        live->transfers_redirected += op->route.medium == ON_METADATA_DEVICE;
        if (op->route.payload == PAYLOAD_NONE)
            live->transfers_left_out++;
        else if (op->route.medium != IN_MEMORY && !perform(live, request, op, io, service))
            return false;
    }
    if (plan->flushes && !flush(live, io))
        return false;
    service->finish_ns = machine->thread_free_ns = clock_ns(live);
    return true;
}

static void sleep_until(const struct live *live, int64_t time_ns)
{
    int64_t wall_ns = live->epoch_ns + time_ns;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
                    &(struct timespec){wall_ns / SECOND, wall_ns % SECOND}, NULL);
}

/* Deadlines are absolute, so lateness never adds up. While a transfer is in flight the thread
 * spins, as SPDK's does. */
static bool step(struct machine *machine)
{
    struct live *live = (struct live *)machine;
    struct event_queue *events = &machine->events;
    disk_poll(live->disk, 0);
    events->now_ns = clock_ns(live);
    int64_t next_ns = event_queue_next_ns(events);
    if (next_ns <= events->now_ns)
        return event_queue_step(events);
    if (disk_in_flight(live->disk) > 0)
        return true;
    if (next_ns != NEVER && next_ns - events->now_ns > SPIN_NS)
        sleep_until(live, min_i64(next_ns - SPIN_NS, events->now_ns + LONGEST_SLEEP_NS));
    return next_ns != NEVER;
}

static bool read_back(struct machine *machine, uint64_t address, struct fingerprint content,
                      const struct plan *plan)
{
    struct live *live = (struct live *)machine;
    if (!plan)
        return disk_wait_for_all(live->disk);
    while (disk_in_flight(live->disk) >= READ_BACK_DEPTH && !machine->error->kind)
        disk_poll(live->disk, LONGEST_SLEEP_NS);
    struct transfer *transfer = serve_metadata(live, plan) ? prepare(live, &plan->device[0]) : NULL;
    if (!transfer)
        return false;
    transfer->verifies = true;
    transfer->expected = content;
    transfer->address = address;
    return disk_start(live->disk, transfer);
}

static void destroy(struct machine *machine)
{
    struct live *live = (struct live *)machine;
    if (live->is_pinned)
        sched_setaffinity(0, sizeof live->allowed_cores, &live->allowed_cores);
    disk_destroy(live->disk);
    if (live->store)
        live->store_type->destroy(live->store);
    hasher_destroy(live->hasher);
    event_queue_release(&machine->events);
    free(live->digests);
    free(live->block);
    free(live->fetched);
    free(live);
}

static void describe(const struct machine *machine, json_t *details, json_t *warnings)
{
    (void)details;
    const struct live *live = (const struct live *)machine;
    if (disk_fallback_reason(live->disk))
        json_append_format(warnings,
                           "io_uring is not available (%s), so I/O went through pread and pwrite, "
                           "one operation at a time",
                           disk_fallback_reason(live->disk));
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
}

static const struct machine_ops live_ops = {
    execute, step, destroy, describe, .digest = digest, .read_back = read_back};

bool live_supports(const struct config *config, const struct target *target, struct error *error)
{
    struct cpu cpu;
    cpu_init(&cpu, config);
    if (scheme_uses_backend(config) && !real_store_type_of(config, error))
        return false;
    if (scheme_type_of(config)->is_only_simulated)
        return fail_input(error, "scheme: %s cannot run live", scheme_type_of(config)->name);
    if (array_type_of(config))
        return fail_input(error, "%s: a live run has one device",
                          array_type_of(config)->options->key);
    return (cpu.threads == 1 ||
            fail_input(error, "cpu.threads: a live run has one engine thread")) &&
           target_accepts(target, config_general(config).block_size, error);
}

static bool open_store(struct live *live, const struct config *config, const char *folder)
{
    struct error *error = live->machine.error;
    if (!scheme_uses_backend(config))
        return true;
    live->store_type = real_store_type_of(config, error);
    return live->store_type && (!live->store_type->create ||
                                (live->store = live->store_type->create(config, folder, error)));
}

static bool open_parts(struct live *live, const struct config *config,
                       const struct live_setup *setup)
{
    struct error *error = live->machine.error;
    struct cpu cpu;
    cpu_init(&cpu, config);
    size_t size = (size_t)live->block_size;
    if (!(live->block = memory_alloc(1, size, error)))
        return false;
    payload_prime(live->block, size, size);
    return (live->fetched = memory_alloc(1, size, error)) &&
           (live->hasher = hasher_create((enum hash_function)cpu.hash, error)) &&
           (live->disk = disk_create(setup->target, setup->use_uring, &live->epoch_ns, error)) &&
           open_store(live, config, setup->metadata_folder);
}

/* An operation costs more or less by whether the device interrupts the thread's own core, so the
 * thread stays on one, as SPDK's does. It takes the last, since the kernel's own work favours the
 * first. Threads that exist already may still use every core. */
static void pin_thread(struct live *live)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    if (sched_getaffinity(0, sizeof live->allowed_cores, &live->allowed_cores) != 0)
        return;
    size_t core = CPU_SETSIZE - 1;
    while (!CPU_ISSET(core, &live->allowed_cores))
        core--;
    CPU_SET(core, &one);
    live->is_pinned = sched_setaffinity(0, sizeof one, &one) == 0;
}

struct machine *live_machine_create(const struct config *config, const struct live_setup *setup,
                                    struct error *error)
{
    struct live *live = memory_alloc(1, sizeof *live, error);
    if (!live)
        return NULL;
    live->block_size = config_general(config).block_size;
    live->machine =
        (struct machine){.ops = &live_ops,
                         .events.real_time = true,
                         .error = error,
                         .threads = 1,
                         .capacity_blocks = (uint64_t)(setup->bytes / live->block_size)};
    if (!open_parts(live, config, setup)) {
        destroy(&live->machine);
        return NULL;
    }
    pin_thread(live);
    live->epoch_ns = wall_clock_ns();
    return &live->machine;
}

bool live_precondition(const struct live_setup *setup, const atomic_bool *stop, struct error *error)
{
    int64_t epoch_ns = 0;
    struct disk *disk = disk_create(setup->target, false, &epoch_ns, error);
    bool ok = disk != NULL;
    for (int64_t offset = 0; ok && offset < setup->bytes; offset += 4 * MIB) {
        struct transfer *transfer =
            disk_prepare(disk, WRITE, offset, min_i64(4 * MIB, setup->bytes - offset));
        if (transfer) {
            prime(transfer, 4 * MIB);
            payload_stamp(transfer->data, (size_t)transfer->bytes,
                          (struct fingerprint){scramble(~(uint64_t)offset), UINT64_MAX});
        }
        ok = transfer && disk_start(disk, transfer) &&
             (!stop || !atomic_load(stop) || fail_run(error, "interrupted"));
    }
    disk_destroy(disk);
    return ok && (fdatasync(setup->target->fd) == 0 ||
                  fail_run(error, "%s: %s", setup->target->path, strerror(errno)));
}

#include "live/live.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "dedup/scheme.h"
#include "live/plan_transfers.h"
#include "live/scratch_volume.h"
#include "volume/volume.h"

#include <stdlib.h>

/* A wait shorter than this is spun, because a sleep overshoots by about as much. */
#define SPIN_NS (300 * MICROSECOND)
#define LONGEST_SLEEP_NS (50 * MILLISECOND)

enum { READ_BACK_DEPTH = 64 };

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
    bool ok = true;
    for (const struct metadata_op *op = plan->metadata;
         ok && live->store.state && op < plan->metadata_end; op++)
        ok = real_store_serve(&live->store, op, real_store_stamp(&live->store, op),
                              live->machine.error);
    return ok;
}

/* A background step of the drain begins when the last ended, without the clock's moving. */
static int64_t start_ns(const struct machine *machine)
{
    return max_i64(machine->events.now_ns, machine->thread_free_ns);
}

static bool execute(struct machine *machine, const struct request *request, const struct plan *plan,
                    struct io *io, struct service *service)
{
    struct live *live = (struct live *)machine;
    *service = (struct service){.start_ns = start_ns(machine)};
    service->hash_ns = live->hash_ns;
    live->hash_ns = 0;
    int64_t planned_ns = clock_ns(live);
    if (!serve_metadata(live, plan))
        return false;
    service->metadata_ns = live->store.state ? clock_ns(live) - planned_ns : 0;
    if (!send_to_device(live, request, plan, io, service))
        return false;
    service->finish_ns = machine->thread_free_ns = clock_ns(live);
    return true;
}

/* Sends the device what the crew has finished. If that was nothing, the thread does a task itself.
 */
static bool work_with_crew(struct live *live)
{
    const struct task *task = crew_take_finished(live->crew);
    if (!task)
        crew_lend_a_hand(live->crew);
    for (; task && !live->machine.error->kind; task = crew_take_finished(live->crew)) {
        live->machine.unreported_ns += task->request.blocks > 0 ? task->length_ns : 0;
        if (send_to_device(live, &task->request, &task->plan, task->io, &(struct service){0}))
            io_put(task->io, clock_ns(live));
    }
    return !live->machine.error->kind;
}

/* The run's thread sees a background step through, since the next is timed from its end. */
static bool execute_with_crew(struct machine *machine, const struct request *request,
                              const struct plan *plan, struct io *io, struct service *service)
{
    struct live *live = (struct live *)machine;
    *service = (struct service){.start_ns = start_ns(machine)};
    while (crew_is_full(live->crew))
        if (!work_with_crew(live))
            return false;
    if (!crew_add(live->crew, request, plan, io))
        return false;
    io_hold(io);
    while (!request && !crew_is_idle(live->crew))
        if (!work_with_crew(live))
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
    if (live->crew && !crew_is_idle(live->crew))
        return work_with_crew(live);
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
    const struct device_op *op = plan->device;
    struct transfer *transfer = serve_metadata(live, plan)
                                    ? prepare_blocks(live, op->direction, op->location, op->blocks)
                                    : NULL;
    if (!transfer)
        return false;
    transfer->verifies = true;
    transfer->expected = content;
    transfer->address = address;
    return disk_start(live->disk, transfer);
}

/* The server inherits the cores that the client does not use. */
static bool connect_to_volume(struct live *live)
{
    struct error *error = live->machine.error;
    cores_move_to(&live->cores, &live->cores.others);
    const char *socket = scratch_volume_serve(live->volume, error);
    cores_move_to(&live->cores, &live->cores.own);
    return socket &&
           (live->disk = disk_connect(live->setup->target, socket, &live->epoch_ns, error));
}

/* The run's clock stands still while a volume comes to rest and is served again. */
static bool settle(struct machine *machine)
{
    struct live *live = (struct live *)machine;
    int64_t began_ns = wall_clock_ns();
    if (!live->volume)
        return true;
    disk_destroy(live->disk);
    live->disk = NULL;
    if (!scratch_volume_rest(live->volume, machine->error) || !connect_to_volume(live))
        return false;
    live->epoch_ns += wall_clock_ns() - began_ns;
    return true;
}

static void look(struct machine *machine, struct sample *sample)
{
    struct live *live = (struct live *)machine;
    if (live->disk)
        scratch_volume_look(live->volume, sample, live->result);
}

static bool is_catching_up(const struct machine *machine)
{
    return scratch_volume_is_catching_up(((const struct live *)machine)->volume);
}

static void destroy(struct machine *machine)
{
    struct live *live = (struct live *)machine;
    cores_move_to(&live->cores, &live->cores.allowed);
    disk_destroy(live->disk);
    crew_destroy(live->crew);
    real_store_close(&live->store);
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
    if (live->disk && disk_fallback_reason(live->disk))
        json_append_format(warnings,
                           "io_uring is not available (%s), so I/O went through pread and pwrite, "
                           "one operation at a time",
                           disk_fallback_reason(live->disk));
    warn_of_what_was_left_out(live, warnings);
    if (live->cores.is_known && machine->threads > (unsigned)CPU_COUNT(&live->cores.allowed))
        json_append_format(
            warnings,
            "%u engine threads shared %d cores, though the simulation gives each its "
            "own",
            machine->threads, CPU_COUNT(&live->cores.allowed));
}

#define LIVE_OPS                                                                                   \
    .step = step, .settle = settle, .destroy = destroy, .describe = describe, .read_back = read_back
static const struct machine_ops lone_ops = {execute, LIVE_OPS, .digest = digest};
/* The crew hashes a block after the scheme has seen it, so the scheme goes by its fingerprint. */
static const struct machine_ops crew_ops = {execute_with_crew, LIVE_OPS};
static const struct machine_ops client_ops = {execute, LIVE_OPS, .look = look,
                                              .is_catching_up = is_catching_up};

static struct live *create(const struct config *config, const struct live_setup *setup,
                           const struct machine_ops *ops, struct error *error)
{
    struct live *live = memory_alloc(1, sizeof *live, error);
    if (!live)
        return NULL;
    live->setup = setup;
    live->cores = cores_of_thread();
    live->block_size = config_general(config).block_size;
    live->machine =
        (struct machine){.ops = ops,
                         .events.real_time = true,
                         .error = error,
                         .threads = 1,
                         .capacity_blocks = (uint64_t)(setup->bytes / live->block_size)};
    return live;
}

static struct machine *start(struct live *live, bool is_open)
{
    if (!is_open) {
        destroy(&live->machine);
        return NULL;
    }
    cores_move_to(&live->cores, &live->cores.own);
    live->epoch_ns = wall_clock_ns();
    return &live->machine;
}

/* LevelDB's own thread and the crew get the cores that the run's thread does not use. */
static bool open_parts(struct live *live, const struct config *config, const struct cpu *cpu)
{
    const struct live_setup *setup = live->setup;
    struct error *error = live->machine.error;
    size_t size = (size_t)live->block_size;
    cores_move_to(&live->cores, &live->cores.others);
    if (!(live->block = memory_alloc(1, size, error)) ||
        !(live->fetched = memory_alloc(1, size, error)) ||
        !(live->hasher = hasher_create((enum hash_function)cpu->hash, error)) ||
        !(live->disk = disk_create(setup->target, setup->use_uring, &live->epoch_ns, error)) ||
        (scheme_uses_backend(config) &&
         !real_store_open(&live->store, config, setup->metadata_folder, error)))
        return false;
    payload_prime(live->block, size, size);
    live->machine.threads = (unsigned)cpu->threads;
    return cpu->threads == 1 ||
           (live->crew = crew_create((size_t)cpu->threads - 1, &live->store,
                                     (enum hash_function)cpu->hash, size, error));
}

struct machine *live_machine_create(const struct config *config, const struct live_setup *setup,
                                    struct error *error)
{
    struct cpu cpu;
    cpu_init(&cpu, config);
    struct live *live = create(config, setup, cpu.threads > 1 ? &crew_ops : &lone_ops, error);
    return live ? start(live, open_parts(live, config, &cpu)) : NULL;
}

struct machine *live_client_create(const struct config *config, const struct live_setup *setup,
                                   struct scratch_volume *volume, struct result *result,
                                   struct error *error)
{
    struct live *live = create(config, setup, &client_ops, error);
    if (!live)
        return NULL;
    live->volume = volume;
    live->result = result;
    live->machine.capacity_blocks = LARGEST_VOLUME / VOLUME_BLOCK;
    live->machine.takes_discards = true;
    return start(live, connect_to_volume(live));
}

#include "replay/replay.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "kernel/device_watch.h"
#include "kernel/random.h"
#include "kernel/resource.h"
#include "models/cpu.h"
#include "models/device/registry.h"
#include "models/metadata/contention.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>

struct replay {
    struct machine machine;
    struct cpu cpu;
    struct resource threads;
    bool has_lone_thread; /* The engine has one thread, which is in no pool. */
    gsl_rng *random;
    int64_t interrupted_ns; /* The next interruption comes at this time. */
    int64_t reserved_ns;    /* A background step has reserved the device up to this time. */
    struct device *device, *metadata_device;
    struct device_watch device_watch;
    struct backend *backend;
    struct contention contention;
    /* Each remote service that has been called falls free at its time here. */
    int64_t *service_free_ns;
    size_t service_count, service_capacity;
};

/* The thread spends `due_ns` of what it owes for the devices, and is let off the rest. That time is
 * charged to the work that caused it. */
static int64_t settle_debt(struct device_ledger *ledger, int64_t due_ns, struct service *service)
{
    int64_t left_ns = due_ns;
    for (size_t use = 0; use < DEVICE_USES; use++) {
        int64_t part_ns = min_i64(left_ns, ledger->owed_for_ns[use]);
        service_add(service,
                    use == USE_METADATA     ? ORIGIN_METADATA_IO
                    : use == USE_BACKGROUND ? ORIGIN_BACKGROUND
                                            : ORIGIN_INTERRUPTS,
                    part_ns);
        left_ns -= part_ns;
        ledger->owed_for_ns[use] = 0;
    }
    ledger->owed_ns = 0;
    return due_ns;
}

static void pay_debt(struct replay *replay, struct service *service)
{
    struct device_ledger *ledger = &replay->machine.ledger;
    if (ledger->owed_ns)
        service->finish_ns += settle_debt(ledger, ledger->owed_ns, service);
}

/* Returns how much of the debt is left when the service starts, on the thread that is next free. */
static int64_t debt_left_ns(struct replay *replay, struct service *service)
{
    struct device_ledger *ledger = &replay->machine.ledger;
    int64_t from_ns = max_i64(ledger->owed_from_ns, replay->machine.thread_free_ns);
    return settle_debt(
        ledger, max_i64(0, ledger->owed_ns - max_i64(0, service->start_ns - from_ns)), service);
}

/* Says whether a thread that waits for the data's device is held up by the device's own work. */
static bool device_hinders(struct replay *replay)
{
    return device_is_taken_by_others(&replay->device_watch, &replay->machine.ledger,
                                     USE_EXTRA_READ);
}

/* Takes the time of the drive's stalls out of the backend's waits, and returns it. A stall that
 * ended before `start_ns` delayed nothing here. */
static int64_t set_drive_stalls_apart(struct backend *backend, int64_t start_ns)
{
    int64_t *waits_ns[] = {&backend->sync_ns, &backend->io_wait_ns, &backend->stall_ns};
    int64_t most_ns = min_i64(backend->drive_stall_ns, backend->drive_stall_ends_ns - start_ns),
            taken_ns = 0;
    for (size_t at = 0; at < COUNT_OF(waits_ns) && taken_ns < most_ns; at++) {
        int64_t part_ns = min_i64(*waits_ns[at], most_ns - taken_ns);
        *waits_ns[at] -= part_ns;
        taken_ns += part_ns;
    }
    backend->drive_stall_ns = max_i64(0, most_ns - taken_ns);
    return taken_ns;
}

static void note_backend_waits(struct replay *replay, int64_t start_ns, struct service *service)
{
    struct backend *backend = replay->backend;
    service->metadata_ns -= backend->stall_ns + backend->sync_ns + backend->io_wait_ns;
    service_add(service, ORIGIN_DRIVE_STALL, set_drive_stalls_apart(backend, start_ns));
    bool is_hindered = backend->awaits_device && !replay->metadata_device && device_hinders(replay);
    service_add(service, is_hindered ? WAIT_FOR_DEVICE : ORIGIN_STALL, backend->stall_ns);
    service_add(service, is_hindered ? WAIT_FOR_DEVICE : ORIGIN_FLUSH, backend->sync_ns);
    service_add(service, is_hindered ? WAIT_FOR_DEVICE : ORIGIN_METADATA_IO, backend->io_wait_ns);
    backend->stall_ns = backend->sync_ns = backend->io_wait_ns = 0;
}

/* The thread does not wait for a flush, so those of several requests can be served as one. */
static void flush_devices(struct replay *replay, struct io *io, struct service *service)
{
    service->finish_ns += replay->cpu.flush_ns;
    device_flush(replay->device, service->finish_ns, io);
    if (replay->metadata_device)
        device_flush(replay->metadata_device, service->finish_ns, io);
    pay_debt(replay, service);
}

/* `use` is that of the plan's ordinary operations. */
static enum device_use use_of(const struct device_op *op, enum device_use use)
{
    if (op->route.cause == CAUSE_DATA)
        return use;
    if (op->route.is_metadata)
        return USE_METADATA;
    return op->direction == READ && use == USE_DATA ? USE_EXTRA_READ : use;
}

/* The thread sends an urgent operation at `service->finish_ns`, and waits for it. */
static void wait_for(struct replay *replay, struct device *device, const struct device_op *op,
                     enum device_use use, struct service *service)
{
    bool has_stalled;
    int64_t sent_ns = service->finish_ns;
    service->finish_ns = device_wait_for(device, op, use, sent_ns, &has_stalled);
    enum origin origin = has_stalled                                          ? ORIGIN_DRIVE_STALL
                         : device == replay->device && device_hinders(replay) ? WAIT_FOR_DEVICE
                         : use == USE_METADATA                                ? ORIGIN_METADATA_IO
                         : use == USE_EXTRA_READ                              ? ORIGIN_EXTRA_READ
                                                                              : ORIGIN_DEVICE;
    if (use == USE_METADATA)
        service_add(service, origin, service->finish_ns - sent_ns);
    else
        service_add_blocked(service, origin, service->finish_ns - sent_ns);
}

/* The thread hands over these operations in turn, from `service->finish_ns`, which moves on. */
static void send(struct replay *replay, const struct device_op *op, const struct device_op *end,
                 struct io *io, struct service *service)
{
    enum device_use use = io->use;
    for (; op < end; op++) {
        if (op->direction == FLUSH && op->route.overtakes && replay->device->type->flush_ahead)
            replay->device->type->flush_ahead(replay->device,
                                              service->finish_ns += replay->cpu.flush_ns, io);
        else if (op->direction == FLUSH)
            flush_devices(replay, io, service);
        if (op->direction == FLUSH || op->route.medium == IN_MEMORY)
            continue;
        struct device *device =
            op->route.medium == ON_METADATA_DEVICE ? replay->backend->setup.device : replay->device;
        int64_t sent_ns = service->finish_ns +=
            (op->route.is_gathered ? 0 : replay->cpu.submit_ns[op->direction]) +
            op->blocks * replay->cpu.submit_block_ns[op->direction];
        traffic_count(&replay->machine.traffic, op);
        io->use = use_of(op, use);
        if (op->urgent)
            wait_for(replay, device, op, io->use, service);
        else
            device_submit(device, op, sent_ns, io);
        pay_debt(replay, service);
    }
    io->use = use;
}

/* Sends the device operations of a plan that makes a remote call among them. */
static void send_with_call(struct replay *replay, const struct plan *plan, struct io *io,
                           struct service *service)
{
    const struct remote_call *call = &plan->remote;
    if (!array_reserve(replay->service_free_ns, replay->service_capacity, call->service + 1,
                       replay->machine.error))
        return;
    while (replay->service_count <= call->service)
        replay->service_free_ns[replay->service_count++] = 0;

    send(replay, plan->device, plan->device + call->after_ops, io, service);
    int64_t queue_ns = max_i64(0, replay->service_free_ns[call->service] - service->finish_ns);
    int64_t network_ns = call->round_trips * replay->cpu.round_trip_ns;
    service_add(service, WAIT_FOR_ENGINE, queue_ns);
    service_add(service, ORIGIN_NETWORK, network_ns);
    service->finish_ns += queue_ns + network_ns;
    send(replay, plan->device + call->after_ops, plan->device + plan->device_count, io, service);
    if (call->service)
        replay->service_free_ns[call->service] = service->finish_ns;
}

static int64_t draw_ns(struct replay *replay, int64_t mean_ns)
{
    return (int64_t)gsl_ran_exponential(replay->random, (double)mean_ns);
}

/* Returns how long the interruption that is due delays work that has come as far as `end_ns`. One
 * that came while the thread was idle may be over. */
static int64_t time_taken_away(struct replay *replay, int64_t end_ns, struct service *service)
{
    int64_t length_ns = draw_ns(replay, replay->cpu.interruption_ns);
    int64_t delay_ns =
        max_i64(0, length_ns - max_i64(0, service->start_ns - replay->interrupted_ns));
    service_add(service, ORIGIN_LOST_CORE, delay_ns);
    replay->interrupted_ns =
        end_ns + delay_ns + draw_ns(replay, replay->cpu.interruption_interval_ns);
    return delay_ns;
}

/* A device serves operations in the order in which plans are executed. So a step on its own thread
 * holds later requests up from its start, though it sends its operations only at `sent_ns`. */
static void note_reservation(struct replay *replay, int64_t sent_ns)
{
    int64_t from_ns = max_i64(replay->machine.events.now_ns, replay->reserved_ns);
    replay->reserved_ns = max_i64(from_ns, sent_ns);
    replay->machine.ledger.busy_ns[USE_BACKGROUND] += (uint64_t)(replay->reserved_ns - from_ns);
}

/* Returns when the thread has finished hashing and its other work on the processor, which begins at
 * `ready_ns`. */
static int64_t compute(struct replay *replay, const struct request *request,
                       const struct plan *plan, int64_t ready_ns, struct service *service)
{
    const struct cpu *cpu = &replay->cpu;
    service->hash_ns = plan->hashed_blocks * cpu->hash_ns;
    int64_t done_ns = ready_ns + service->hash_ns;
    if (replay->machine.ledger.owed_ns)
        done_ns += debt_left_ns(replay, service);
    if (done_ns >= replay->interrupted_ns)
        done_ns += time_taken_away(replay, done_ns, service);
    if (request && request->direction < DIRECTIONS)
        done_ns += request->blocks * cpu->block_ns +
                   plan->mapped_blocks * cpu->dedup_ns[request->direction];
    return done_ns;
}

static int64_t overhead_ns(const struct cpu *cpu, const struct request *request)
{
    return !request ? cpu->step_ns : request->flags & CONTINUES ? 0 : cpu->request_ns;
}

static void serve_metadata(struct replay *replay, const struct plan *plan, int64_t start_ns,
                           bool has_rivals, struct service *service)
{
    struct backend *backend = replay->backend;
    size_t count = plan_metadata_count(plan);
    service->finish_ns = backend->type->serve(backend, plan->metadata, count, start_ns);
    service->metadata_ns = service->finish_ns - start_ns;
    if (has_rivals && count > 0) {
        service->finish_ns = contention_finish_ns(&replay->contention, backend, plan->metadata,
                                                  count, start_ns, service->finish_ns);
        service_add(service, ORIGIN_LOCKS, service->finish_ns - start_ns - service->metadata_ns);
    }
    if (backend->stall_ns | backend->sync_ns | backend->io_wait_ns)
        note_backend_waits(replay, start_ns, service);
}

/* A simple plan, on an engine with one thread. */
static void execute_simple(struct replay *replay, const struct request *request,
                           const struct plan *plan, struct io *io, struct service *service)
{
    struct machine *machine = &replay->machine;
    service->start_ns = max_i64(machine->events.now_ns, machine->thread_free_ns);
    int64_t ready_ns = service->start_ns + overhead_ns(&replay->cpu, request);
    serve_metadata(replay, plan, compute(replay, request, plan, ready_ns, service), false, service);
    send(replay, plan->device, plan->device + plan->device_count, io, service);
    if (plan->flushes)
        flush_devices(replay, io, service);
    machine->thread_free_ns = service->finish_ns;
}

static void give_thread_back(struct replay *replay, const struct service *service)
{
    resource_give_back(&replay->threads,
                       service->finish_ns -
                           (replay->cpu.pools_threads ? service_blocked_ns(service) : 0));
    replay->machine.thread_free_ns = resource_next_free_ns(&replay->threads);
}

static void execute_any(struct replay *replay, const struct request *request,
                        const struct plan *plan, struct io *io, struct service *service)
{
    struct machine *machine = &replay->machine;
    const struct cpu *cpu = &replay->cpu;
    service->start_ns = plan->on_own_thread
                            ? machine->events.now_ns
                            : resource_take(&replay->threads, machine->events.now_ns);
    int64_t coding_ns = plan->coded_blocks[READ] * cpu->coding_ns[READ] +
                        plan->coded_blocks[WRITE] * cpu->coding_ns[WRITE];
    service_add(service, ORIGIN_COMPRESSION, coding_ns);
    service_add(service, ORIGIN_SCHEME, plan->further_ns);
    service_add(service, machine->throttled_by, plan->not_before_ns - service->start_ns);
    int64_t named_hash_ns = 0;
    for (size_t hash = 0; hash < NAMED_HASHES; hash++)
        named_hash_ns += plan->hashed_by[hash] * cpu->named_hash_ns[hash];
    int64_t ready_ns = max_i64(service->start_ns, plan->not_before_ns) + coding_ns + named_hash_ns +
                       plan->further_ns + (plan->is_later_stage ? 0 : overhead_ns(cpu, request));
    int64_t computed_ns = compute(replay, request, plan, ready_ns, service);
    service->hash_ns += named_hash_ns;
    serve_metadata(replay, plan, computed_ns, cpu->threads > 1, service);

    if (plan->remote.round_trips || plan->remote.service)
        send_with_call(replay, plan, io, service);
    else
        send(replay, plan->device, plan->device + plan->device_count, io, service);
    if (plan->flushes)
        flush_devices(replay, io, service);
    if (!plan->on_own_thread)
        give_thread_back(replay, service);
    else if (!request && plan->device_count > 0)
        note_reservation(replay, computed_ns + service->metadata_ns);
    if (plan->sleeps_until_ns > service->finish_ns) {
        service_add(service, machine->throttled_by, plan->sleeps_until_ns - service->finish_ns);
        service->finish_ns = plan->sleeps_until_ns;
    }
}

/* A run has one scheme, so all its plans take the same one of the two paths. */
static bool execute(struct machine *machine, const struct request *request, const struct plan *plan,
                    struct io *io, struct service *service)
{
    struct replay *replay = (struct replay *)machine;
    service->other_ns = 0;
    for (size_t at = 0; at < plan->freed_count; at++)
        replay->device->type->discard(replay->device, plan->freed[at]);
    if (plan->is_simple && replay->has_lone_thread)
        execute_simple(replay, request, plan, io, service);
    else
        execute_any(replay, request, plan, io, service);
    return !machine->error->kind;
}

static bool step(struct machine *machine)
{
    return event_queue_step(&machine->events);
}

static bool settle(struct machine *machine)
{
    struct replay *replay = (struct replay *)machine;
    if (replay->backend->type->settle)
        replay->backend->type->settle(replay->backend);
    if (replay->device->type->settle)
        replay->device->type->settle(replay->device);
    return true;
}

static void destroy(struct machine *machine)
{
    struct replay *replay = (struct replay *)machine;
    backend_destroy(replay->backend);
    contention_release(&replay->contention);
    device_destroy(replay->device);
    device_destroy(replay->metadata_device);
    resource_release(&replay->threads);
    gsl_rng_free(replay->random);
    event_queue_release(&machine->events);
    free(replay->service_free_ns);
    free(replay);
}

static void describe(const struct machine *machine, json_t *details, json_t *warnings)
{
    const struct replay *replay = (const struct replay *)machine;
    const struct device *device = replay->device;
    if (replay->backend->type->is_volume && !device->has_page_cache)
        json_append_format(
            warnings,
            "a real volume keeps its data behind the page cache, and device.model=%s "
            "has none; to predict one, use the profile of `calibrate --volume`, and "
            "leave device.model to it",
            device->type->name);
    if (device->type->describe)
        device->type->describe(device, details);
    if (replay->backend->type->describe)
        replay->backend->type->describe(replay->backend, &(struct report){details, warnings});
}

static void use_algorithms(struct machine *machine, unsigned algorithms)
{
    cpu_choose(&((struct replay *)machine)->cpu, algorithms & USES_SHA256, algorithms & USES_ZSTD);
}

static bool create_parts(struct replay *replay, const struct config *config)
{
    struct machine *machine = &replay->machine;
    struct error *error = machine->error;
    if (!(replay->random = random_stream(config_general(config).seed, "cpu", 0, error)))
        return false;
    replay->interrupted_ns = replay->cpu.interruption_ns > 0
                                 ? draw_ns(replay, replay->cpu.interruption_interval_ns)
                                 : NEVER;
    replay->device = device_create(
        &(struct device_setup){config, &machine->events, error, &machine->ledger, .instance = 0});
    if (!replay->device)
        return false;
    const char *profile = backend_options_of(config).device;
    if (profile) {
        struct config *own = config_for_hardware(config, profile, error);
        replay->metadata_device =
            own ? device_create(&(struct device_setup){own, &machine->events, error,
                                                       &machine->ledger, .instance = 1})
                : NULL;
        config_destroy(own);
        if (!replay->metadata_device)
            return fail_within(error, "metadata.device");
    }
    replay->backend = backend_create(
        &(struct backend_setup){config, profile ? replay->metadata_device : replay->device,
                                replay->device->capacity_blocks, &machine->traffic, error});
    return replay->backend && resource_init(&replay->threads, (size_t)replay->cpu.threads, error) &&
           contention_init(&replay->contention, (size_t)replay->cpu.threads, error);
}

static const struct machine_ops replay_ops = {.execute = execute,
                                              .step = step,
                                              .settle = settle,
                                              .destroy = destroy,
                                              .describe = describe,
                                              .use_algorithms = use_algorithms};

struct machine *replay_machine_create(const struct config *config, struct error *error)
{
    struct replay *replay = memory_alloc(1, sizeof *replay, error);
    if (!replay)
        return NULL;
    struct machine *machine = &replay->machine;
    machine->ops = &replay_ops;
    machine->error = error;
    cpu_init(&replay->cpu, config);
    replay->has_lone_thread = replay->cpu.threads == 1 && !replay->cpu.pools_threads;
    if (!create_parts(replay, config)) {
        destroy(machine);
        return NULL;
    }
    machine->capacity_blocks = replay->device->capacity_blocks;
    machine->takes_discards = replay->device->takes_discards;
    machine->access_ns = replay->device->access_ns;
    machine->threads = (unsigned)replay->cpu.threads;
    machine->backend_causes = replay->backend->type->causes;
    machine->metadata_memory_bytes = &replay->backend->memory_bytes;
    machine->request_ns = replay->cpu.request_ns;
    machine->handover_ns = replay->cpu.handover_ns;
    machine->handover_block_ns = replay->cpu.handover_block_ns;
    machine->pools_threads = replay->cpu.pools_threads;
    machine->block_ns = replay->cpu.block_ns;
    machine->sleep_overshoot_ns = replay->cpu.sleep_overshoot_ns;
    return machine;
}

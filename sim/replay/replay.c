#include "replay/replay.h"

#include "kernel/memory.h"
#include "kernel/resource.h"
#include "models/cpu.h"
#include "models/metadata/backend.h"

#include <stdlib.h>

struct replay {
    struct machine machine;
    struct cpu cpu;
    struct resource threads;
    struct device *device;
    struct backend *backend;
};

static bool execute(struct machine *machine, const struct request *request, const struct plan *plan,
                    struct io *io, struct service *service)
{
    struct replay *replay = (struct replay *)machine;
    const struct cpu *cpu = &replay->cpu;
    service->start_ns = resource_take(&replay->threads, machine->events.now_ns);
    service->hash_ns = plan->hashed_blocks * cpu->hash_ns;

    int64_t hashed_ns = service->start_ns + service->hash_ns;
    if (request)
        hashed_ns += cpu->request_ns + request->blocks * cpu->block_ns +
                     plan->mapped_blocks * cpu->dedup_ns[request->direction];
    service->finish_ns = replay->backend->type->serve(replay->backend, plan->metadata,
                                                      plan->metadata_count, hashed_ns);
    service->metadata_ns = service->finish_ns - hashed_ns;

    for (const struct device_op *op = plan->device; op < plan->device + plan->device_count; op++) {
        service->finish_ns += cpu->submit_ns[op->direction];
        traffic_count(&machine->traffic, op);
        device_submit(replay->device, op, service->finish_ns, io);
    }
    resource_give_back(&replay->threads, service->finish_ns);
    machine->thread_free_ns = resource_next_free_ns(&replay->threads);
    return !machine->error->kind;
}

static bool step(struct machine *machine)
{
    return event_queue_step(&machine->events);
}

static void destroy(struct machine *machine)
{
    struct replay *replay = (struct replay *)machine;
    backend_destroy(replay->backend);
    device_destroy(replay->device);
    resource_release(&replay->threads);
    event_queue_release(&machine->events);
    free(replay);
}

static const struct machine_ops replay_ops = {.execute = execute, .step = step, .destroy = destroy};

struct machine *replay_machine_create(const struct config *config, struct error *error)
{
    struct replay *replay = allocate(1, sizeof *replay, error);
    if (!replay)
        return NULL;
    struct machine *machine = &replay->machine;
    machine->ops = &replay_ops;
    machine->error = error;
    cpu_init(&replay->cpu, config);

    replay->device = device_create(&(struct device_setup){config, &machine->events, error, 0});
    if (replay->device)
        replay->backend = backend_create(
            &(struct backend_setup){config, replay->device, &machine->traffic, error});
    if (!replay->backend || !resource_init(&replay->threads, (size_t)replay->cpu.threads, error)) {
        destroy(machine);
        return NULL;
    }
    machine->capacity_blocks = replay->device->capacity_blocks;
    machine->metadata_memory_bytes = replay->backend->memory_bytes;
    machine->sleep_overshoot_ns = replay->cpu.sleep_overshoot_ns;
    return machine;
}

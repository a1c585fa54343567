#include "tests/support/devices.h"

#include "kernel/random.h"
#include "tests/support/inputs.h"

static void destroy_bench(void *object)
{
    struct bench *bench = object;
    device_destroy(bench->device);
    event_queue_release(&bench->events);
    free(bench);
}

struct bench *bench_of(const struct config *config)
{
    struct bench *bench = keep(calloc(1, sizeof *bench), destroy_bench);
    bench->device = device_create(&(struct device_setup){config, &bench->events, &bench->error,
                                                         &bench->ledger, .instance = 0});
    ck_assert_msg(bench->device, "%s", bench->error.message);
    return bench;
}

struct job_state {
    struct bench *bench;
    struct job job;
    gsl_rng *random;
    size_t issued;
    struct histogram latency;
};

struct slot {
    struct io io;
    int64_t start_ns;
    struct event free;
    struct job_state *state;
};

static void slot_done(struct io *io)
{
    struct slot *slot = io->owner;
    histogram_add(&slot->state->latency, io->finish_ns - slot->start_ns);
    event_schedule(&slot->state->bench->events, &slot->free, io->finish_ns);
}

static void issue(void *owner)
{
    struct slot *slot = owner;
    struct job_state *state = slot->state;
    struct device *device = state->bench->device;
    const struct job *job = &state->job;
    if (state->issued == job->count)
        return;
    uint64_t place = job->sequential
                         ? state->issued
                         : random_below(state->random, device->capacity_blocks / job->blocks);
    state->issued++;
    int64_t now_ns = state->bench->events.now_ns;
    slot->io = (struct io){.holders = 1, .done = slot_done, .owner = slot};
    slot->start_ns = now_ns;
    struct device_op op = {place * job->blocks, job->blocks, .direction = (uint8_t)job->direction};
    device_submit(device, &op, now_ns, &slot->io);
    io_put(&slot->io, now_ns);
}

struct job_outcome run_job(struct bench *bench, struct job job)
{
    struct job_state *state = keep(calloc(1, sizeof *state), free);
    struct slot *slots = keep(calloc(job.depth, sizeof *slots), free);
    state->bench = bench;
    state->job = job;
    state->random = seeded(1);
    int64_t start_ns = bench->events.now_ns;
    for (size_t at = 0; at < job.depth; at++) {
        slots[at].state = state;
        require(event_register(&bench->events, &slots[at].free, issue, &slots[at], &bench->error));
        event_schedule(&bench->events, &slots[at].free, start_ns);
    }
    while (event_queue_step(&bench->events))
        require(!bench->error.kind);
    ck_assert_uint_eq(state->latency.count, job.count);
    double iops = (double)job.count / to_seconds(bench->events.now_ns - start_ns);
    return (struct job_outcome){iops, iops * job.blocks * 4096, &state->latency};
}

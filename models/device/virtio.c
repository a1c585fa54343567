/* A virtual disk that one thread of the host serves, as Firecracker's is.
 *
 * A write to the doorbell wakes the thread. It serves operations in order until the queue is empty,
 * and only then raises one interrupt for the whole batch. So a shallow queue gains little over a
 * single request. Each batch also costs the guest's core a doorbell and an interrupt handler, which
 * is dear when batches are small and the engine's thread has other work. The defaults are round
 * figures for a disk that the host caches. */
#include "models/device/device.h"

#include "base/memory.h"
#include "kernel/random.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>

/* A batch ends at the size of the ring, since the guest can add no more before it has a reply. */
enum { RING_ENTRIES = 256 };

struct virtio_options {
    int64_t wake_ns, interrupt_ns, doorbell_ns, handler_ns, write_worker_ns, flush_ns;
    int64_t setup_ns[DIRECTIONS];
    double bandwidth[DIRECTIONS];
    double spread, flush_rate;
    int64_t dirty_limit_bytes;
};

#define FIELD(name) offsetof(struct virtio_options, name)
static const struct hiods_option options[] = {
    {"device.virtio.wake", HIODS_DURATION, FIELD(wake_ns), "10us", .max = SECOND,
     .help = "The time from the doorbell until the host's thread runs."},
    {"device.virtio.interrupt", HIODS_DURATION, FIELD(interrupt_ns), "10us", .max = SECOND,
     .help = "The time from the end of a batch until the guest is interrupted."},
    {"device.virtio.doorbell", HIODS_DURATION, FIELD(doorbell_ns), "5us", .max = SECOND,
     .help = "Engine time to ring the doorbell, once a batch."},
    {"device.virtio.handler", HIODS_DURATION, FIELD(handler_ns), "5us", .max = SECOND,
     .help = "The guest's time to handle that interrupt. It delays the completions, and the "
             "engine's thread if that is busy."},
    {"device.virtio.write_worker", HIODS_DURATION, FIELD(write_worker_ns), "0", .max = SECOND,
     .help = "Further time in that handler if the batch has a write, which a file system ends in a "
             "worker thread."},
    {"device.virtio.read_setup", HIODS_DURATION, FIELD(setup_ns[READ]), "5us", .max = SECOND,
     .help = "The host's time for a read, apart from its bytes."},
    {"device.virtio.write_setup", HIODS_DURATION, FIELD(setup_ns[WRITE]), "10us", .max = SECOND,
     .help = "The same for a write."},
    {"device.virtio.read_bandwidth", HIODS_RATE, FIELD(bandwidth[READ]), "1GB/s", .min = 1e5,
     .max = 1e15, .help = "How fast the host copies the bytes of a read."},
    {"device.virtio.write_bandwidth", HIODS_RATE, FIELD(bandwidth[WRITE]), "1GB/s", .min = 1e5,
     .max = 1e15, .help = "The same for a write."},
    {"device.virtio.latency_spread", HIODS_REAL, FIELD(spread), "0.2", .max = 3,
     .help = "The sigma of the log-normal factor, of mean 1, on the host's times in a batch."},
    {"device.virtio.flush_latency", HIODS_DURATION, FIELD(flush_ns), "1ms", .max = SECOND,
     .help = "The host's time for a flush that finds nothing to write."},
    {"device.virtio.flush_rate", HIODS_RATE, FIELD(flush_rate), "1GB/s", .min = 1e5, .max = 1e15,
     .help = "How fast a flush writes back what the host has cached."},
    {"device.virtio.dirty_limit", HIODS_BYTES, FIELD(dirty_limit_bytes), "4MiB", .max = TIB,
     .help =
         "The most that a flush finds to write, since the host writes the rest in the background."},
    {0},
};

struct virtio {
    struct device device;
    struct virtio_options options;
    double block_ns[DIRECTIONS];
    struct event_queue *events;
    struct error *error;
    struct device_ledger *ledger;
    gsl_rng *random;
    int64_t block_size, unflushed_bytes, flush_begins_ns;

    /* These describe the latest batch. Its ios wait for the interrupt. */
    int64_t busy_until_ns;
    double factor;
    size_t batch_size;
    bool has_write;
    enum device_use opened_for; /* This work rang the doorbell, and so causes the interrupt. */
    struct waiter *waiting;
    struct waiter_pool pool;
    struct event interrupt;
};

static int64_t interrupted_ns(const struct virtio *virtio)
{
    return virtio->busy_until_ns + (int64_t)(virtio->factor * (double)virtio->options.interrupt_ns);
}

static int64_t handler_ns(const struct virtio *virtio)
{
    const struct virtio_options *set = &virtio->options;
    return (int64_t)(virtio->factor *
                     (double)(set->handler_ns + (virtio->has_write ? set->write_worker_ns : 0)));
}

static int64_t known_done_ns(const struct virtio *virtio)
{
    return interrupted_ns(virtio) + handler_ns(virtio);
}

static void charge_thread(struct virtio *virtio, int64_t time_ns)
{
    virtio->ledger->owed_ns += time_ns;
    virtio->ledger->owed_for_ns[virtio->opened_for] += time_ns;
}

static void interrupt(void *owner)
{
    struct virtio *virtio = owner;
    struct waiter *batch = virtio->waiting;
    virtio->waiting = NULL;
    virtio->batch_size = 0;
    if (!batch) /* The thread has already waited through the handler of an urgent operation. */
        return;
    charge_thread(virtio, handler_ns(virtio));
    virtio->ledger->owed_from_ns = interrupted_ns(virtio);
    io_wake_all(&batch, known_done_ns(virtio), &virtio->pool);
}

static void ring_doorbell(struct virtio *virtio, enum device_use use, int64_t arrival_ns)
{
    double sigma = virtio->options.spread;
    virtio->factor = gsl_ran_lognormal(virtio->random, -sigma * sigma / 2, sigma);
    virtio->busy_until_ns = max_i64(virtio->busy_until_ns, arrival_ns) +
                            (int64_t)(virtio->factor * (double)virtio->options.wake_ns);
    virtio->opened_for = use;
    charge_thread(virtio, virtio->options.doorbell_ns);
    virtio->has_write = false;
}

/* The caller of an urgent operation waits, so nothing of its own can lengthen the batch. */
static void serve(struct virtio *virtio, enum device_use use, double work_ns, bool is_urgent,
                  int64_t arrival_ns, struct io *io)
{
    if (arrival_ns >= virtio->busy_until_ns || virtio->batch_size == RING_ENTRIES)
        interrupt(virtio);
    if (virtio->batch_size++ == 0)
        ring_doorbell(virtio, use, arrival_ns);
    int64_t busy_ns = (int64_t)(virtio->factor * work_ns);
    virtio->busy_until_ns += busy_ns;
    device_note_work(virtio->ledger, io, use, busy_ns,
                     busy_ns + virtio->options.wake_ns + known_done_ns(virtio) -
                         virtio->busy_until_ns);
    if (is_urgent)
        io_extend(io, known_done_ns(virtio));
    else
        io_wait_in(&virtio->waiting, io, &virtio->pool, virtio->error);
    event_schedule(virtio->events, &virtio->interrupt, virtio->busy_until_ns);
}

static void submit(struct device *device, const struct device_op *op, int64_t arrival_ns,
                   struct io *io)
{
    struct virtio *virtio = (struct virtio *)device;
    if (op->direction == WRITE)
        virtio->unflushed_bytes += op->blocks * virtio->block_size;
    serve(virtio, io->use,
          (double)virtio->options.setup_ns[op->direction] +
              op->blocks * virtio->block_ns[op->direction],
          op->urgent, arrival_ns, io);
    virtio->has_write |= op->direction == WRITE;
}

static void flush(struct device *device, int64_t arrival_ns, struct io *io)
{
    struct virtio *virtio = (struct virtio *)device;
    const struct virtio_options *set = &virtio->options;
    int64_t dirty_bytes = min_i64(virtio->unflushed_bytes, set->dirty_limit_bytes);
    /* The guest has one flush in flight, and serves all that come meanwhile with the next. */
    bool joins = arrival_ns < virtio->flush_begins_ns;
    int64_t work_ns =
        (joins ? 0 : set->flush_ns) + transfer_ns((double)dirty_bytes, set->flush_rate);
    if (!joins)
        virtio->flush_begins_ns = max_i64(arrival_ns, virtio->busy_until_ns);
    virtio->unflushed_bytes = 0;
    serve(virtio, USE_FLUSH, (double)work_ns, false, arrival_ns, io);
}

static void destroy(struct device *device)
{
    struct virtio *virtio = (struct virtio *)device;
    waiter_pool_release(&virtio->pool);
    gsl_rng_free(virtio->random);
    free(virtio);
}

static struct device *create(const struct device_setup *setup)
{
    struct virtio *virtio = memory_alloc(1, sizeof *virtio, setup->error);
    if (!virtio)
        return NULL;
    struct general_options general = config_general(setup->config);
    const struct virtio_options *set = &virtio->options;
    config_read(setup->config, options, &virtio->options);
    for (int direction = READ; direction < DIRECTIONS; direction++)
        virtio->block_ns[direction] = 1e9 * (double)general.block_size / set->bandwidth[direction];
    virtio->device.access_ns =
        set->wake_ns + set->setup_ns[READ] + set->interrupt_ns + set->handler_ns;
    virtio->block_size = general.block_size;
    virtio->events = setup->events;
    virtio->error = setup->error;
    virtio->ledger = setup->ledger;
    virtio->random = random_stream(general.seed, "device", setup->instance, setup->error);
    if (virtio->random &&
        event_register(setup->events, &virtio->interrupt, interrupt, virtio, setup->error))
        return &virtio->device;
    destroy(&virtio->device);
    return NULL;
}

const struct device_type virtio_device = {"virtio", options, create,
                                          destroy,  submit,  .flush = flush};

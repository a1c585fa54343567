#include "measure/relay.h"

#include "base/memory.h"

#include <pthread.h>
#include <stdlib.h>

/* A batch that is read on the spot stays in the first-level cache. The thread's batches together
 * last for longer than the trace's reader keeps the spare core. */
enum { LOCAL_BATCH_BYTES = 8 * KIB, BATCH_BYTES = 256 * KIB, BATCHES = 16 };
/* Waking the thread for every batch would cost a system call each time. */
enum { BATCHES_TO_WAKE = 6 };

struct relay {
    struct reports reports;
    report_reader *read;
    void *context;
    char *batches;
    size_t bytes, local_bytes;

    /* Batch number `filled` is being filled, and the thread reads those from `emptied` up to it. */
    _Alignas(64) uint64_t filled;
    uint64_t emptied;
    const char *ends[BATCHES];
    bool has_thread, is_finished;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
};

static char *batch_of(const struct relay *relay, uint64_t number)
{
    return relay->batches + number % BATCHES * BATCH_BYTES;
}

static void read_here(struct reports *reports)
{
    struct relay *relay = (struct relay *)reports;
    relay->read(relay->context, relay->batches, reports->next);
    reports->next = relay->batches;
}

static void begin_reading_here(struct relay *relay)
{
    relay->reports.next = relay->batches;
    relay->reports.limit = relay->batches + relay->local_bytes;
    relay->reports.hand_over = read_here;
}

static void *read_on_thread(void *argument)
{
    struct relay *relay = argument;
    pthread_mutex_lock(&relay->lock);
    while (relay->emptied < relay->filled || !relay->is_finished) {
        if (relay->emptied == relay->filled) {
            pthread_cond_wait(&relay->changed, &relay->lock);
            continue;
        }
        pthread_mutex_unlock(&relay->lock);
        relay->read(relay->context, batch_of(relay, relay->emptied),
                    relay->ends[relay->emptied % BATCHES]);
        pthread_mutex_lock(&relay->lock);
        if (relay->filled - ++relay->emptied == BATCHES / 2)
            pthread_cond_broadcast(&relay->changed);
    }
    pthread_mutex_unlock(&relay->lock);
    return NULL;
}

static void pass_to_thread(struct reports *reports)
{
    struct relay *relay = (struct relay *)reports;
    pthread_mutex_lock(&relay->lock);
    relay->ends[relay->filled++ % BATCHES] = reports->next;
    if (relay->filled - relay->emptied >= BATCHES_TO_WAKE)
        pthread_cond_broadcast(&relay->changed);
    while (relay->filled - relay->emptied == BATCHES)
        pthread_cond_wait(&relay->changed, &relay->lock);
    pthread_mutex_unlock(&relay->lock);
    reports->next = batch_of(relay, relay->filled);
    reports->limit = reports->next + BATCH_BYTES - LONGEST_REPORT;
}

struct reports *relay_create(enum relay_manner manner, report_reader *read, void *context,
                             struct error *error)
{
    struct relay *relay = table_create(sizeof *relay, error);
    if (!relay)
        return NULL;
    *relay = (struct relay){.read = read,
                            .context = context,
                            .bytes = manner == RELAY_ON_THREAD ? BATCHES * BATCH_BYTES
                                                               : LOCAL_BATCH_BYTES + LONGEST_REPORT,
                            .local_bytes = manner == RELAY_AT_ONCE ? 0 : LOCAL_BATCH_BYTES,
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .changed = PTHREAD_COND_INITIALIZER};
    if (!(relay->batches = table_create(relay->bytes, error))) {
        relay_destroy(&relay->reports);
        return NULL;
    }
    begin_reading_here(relay);
    /* Without the thread the run is slower, and its results are the same. */
    relay->has_thread = manner == RELAY_ON_THREAD &&
                        pthread_create(&relay->thread, NULL, read_on_thread, relay) == 0;
    if (relay->has_thread)
        relay->reports.hand_over = pass_to_thread;
    return &relay->reports;
}

void relay_finish(struct reports *reports)
{
    struct relay *relay = (struct relay *)reports;
    if (reports->hand_over)
        reports->hand_over(reports);
    if (!relay->has_thread)
        return;
    pthread_mutex_lock(&relay->lock);
    relay->is_finished = true;
    pthread_cond_broadcast(&relay->changed);
    pthread_mutex_unlock(&relay->lock);
    pthread_join(relay->thread, NULL);
    relay->has_thread = false;
    begin_reading_here(relay);
}

void relay_destroy(struct reports *reports)
{
    struct relay *relay = (struct relay *)reports;
    if (!relay)
        return;
    relay_finish(reports);
    table_destroy(relay->batches, relay->bytes);
    table_destroy(relay, sizeof *relay);
}

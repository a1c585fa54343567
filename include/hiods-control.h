/* libhiods-control: controllers for a storage engine that deduplicates inline and offline.
 *
 * The engine tells the controller what happens, one event at a time, and gets back a decision: how
 * to serve a write, and when the background job may run. A controller has no clock, does no I/O and
 * allocates only when it is created, so the same events always give the same decisions. This is the
 * code that hiods-sim simulates, and it takes the same settings.
 *
 * Times are nanoseconds from 0 to 2^62 on any monotonic clock. The caller serialises the calls on
 * one controller. Build with `pkg-config --cflags --libs hiods-control`. */
#ifndef HIODS_CONTROL_H
#define HIODS_CONTROL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HIODS_NEVER INT64_MAX

enum hiods_mode { HIODS_INLINE, HIODS_OFFLINE };

/* HIODS_OTHER is a request that moves no data. HIODS_BACKGROUND is one step of the job. */
enum hiods_work { HIODS_READ, HIODS_WRITE, HIODS_OTHER, HIODS_BACKGROUND };

/* How a request came about, which says what its wait means. */
enum hiods_origin {
    /* Its client sends the next request only once this one is done. */
    HIODS_CLOSED_LOOP,
    /* Requests arrive whether or not the engine keeps up, so a long wait is a backlog. */
    HIODS_OPEN_LOOP,
    /* A cache is writing back, and no client waits for it. */
    HIODS_WRITE_BACK,
};

enum hiods_event_kind {
    /* The controller forgets all that it has seen. */
    HIODS_RESET,
    /* The engine starts, or resumes after a silence in which it sent no ticks. */
    HIODS_START,
    /* The time in the latest decision's `next_tick_ns` has come. */
    HIODS_TICK,
    /* A request is about to be served, or the background job is awake and asks whether to run. */
    HIODS_ARRIVAL,
    /* An engine thread has finished with a request or a background step. */
    HIODS_COMPLETION,
    /* An engine may send these two just before a completion, with a count in `blocks`. The work
     * found that many duplicates, or it overwrote or trimmed that many deduplicated blocks.
     * Without them a controller cannot weigh the device's wear, or foresee overwrites. */
    HIODS_DUPLICATES,
    HIODS_OVERWRITES,
};

struct hiods_event {
    enum hiods_event_kind kind;
    int64_t time_ns;
    /* These are the steps of work that await the background job, and the device's unused blocks. */
    uint64_t backlog_steps, free_blocks;

    /* A tick brings the rate that was wanted since the last one, or NaN if there was no goal. */
    double target_iops;

    /* An arrival or a completion says what the work is, and when it was issued. A request that was
     * merged from several of the application's counts as that many `operations`. */
    enum hiods_work work;
    uint32_t operations, blocks;
    int64_t issued_ns;

    /* A completion adds when a thread took the work up, and the mode that it was served in. */
    int64_t started_ns;
    enum hiods_mode mode;

    /* Both also have a request's origin, and how long the device took over the latest request that
     * it has finished. */
    enum hiods_origin origin;
    int64_t device_ns;
};

struct hiods_decision {
    /* The write that has just arrived is to be served in this mode. */
    enum hiods_mode mode;
    /* The background job pauses this long after each step. */
    int64_t delay_ns;
    /* The job sleeps until this time, and then asks again. If that is HIODS_NEVER, or if it has
     * passed and there is no work, the job asks again after the next request or tick. */
    int64_t not_before_ns;
    int64_t next_tick_ns; /* Any event may bring this forward. */
    /* If this event caused a change that is worth logging, this says why. Otherwise it is NULL. */
    const char *reason;
};

struct hiods_setup {
    /* Each setting is "KEY=VALUE" as hiods-sim's --set takes it, such as "controller.pid.kp=50".
     * The array ends with NULL. Without an array, every key has its default. */
    const char *const *settings;
    unsigned threads; /* The engine has this many. 0 counts as 1. */
    uint64_t capacity_blocks;
    /* An engine that has only one mode names it here, and the controller only paces its job. */
    bool mode_is_fixed;
    enum hiods_mode fixed_mode;
};

struct hiods_controller;

/* Returns NULL if a setting is wrong or memory is short, and then writes why to `message`. */
struct hiods_controller *hiods_control_create(const struct hiods_setup *setup, char *message,
                                              size_t message_size);
void hiods_control_destroy(struct hiods_controller *controller);

/* The decision belongs to the controller, and is valid until the next event. */
const struct hiods_decision *hiods_control_observe(struct hiods_controller *controller,
                                                   const struct hiods_event *event);

#ifdef __cplusplus
}
#endif

#endif

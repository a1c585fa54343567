/* POD (Mao, Jiang, Wu and Tian). Select-Dedupe also shares a request that is redundant as a whole,
 * however small, since that spares the disks an operation. `pod` is Select-Dedupe with iCache. */
#include "dedup/selective/selective.h"

struct pod_options {
    int64_t threshold;
    bool reorganise;
    int64_t idle_ns, interval, unit_bytes;
};

#define FIELD(name) offsetof(struct pod_options, name)
static const struct hiods_option options[] = {
    {"pod.threshold", HIODS_INTEGER, FIELD(threshold), "3", .min = 1, .max = MAX_REQUEST_BLOCKS,
     .unit = "blocks",
     .help = "The shortest run that is shared within a partly redundant request."},
    {"pod.reorganise", HIODS_BOOLEAN, FIELD(reorganise), "true",
     .help = "In idle time, bring home the data of fragmented reads and of redirected writes."},
    {"background.idle", HIODS_DURATION, FIELD(idle_ns), "1s", .max = DAY,
     .help = "Work for idle time starts this long after the last request."},
    {"pod.interval", HIODS_INTEGER, FIELD(interval), "1000", .min = 1, .max = 1e12,
     .unit = "requests", .help = "iCache's N_int: how often it moves memory between the caches."},
    {"pod.unit", HIODS_BYTES, FIELD(unit_bytes), "256KiB", .min = 1, .max = GIB,
     .help = "iCache's S_unit: the least that it moves."},
    {0},
};

/* Each request puts the work off again. */
static struct job_call call_when_idle(struct scheme *scheme, int64_t finish_ns)
{
    int64_t idle_from_ns = finish_ns + ((struct selective *)scheme)->idle_ns;
    return scheme->backlog > 0 ? (struct job_call){0, idle_from_ns, .postpones = true} : NO_CALL;
}

static const struct job_type reorganisation = {
    .step = selective_reorganise, .call = call_when_idle, .may_be_left = true};

static bool init(struct scheme *scheme, const struct config *config, struct error *error)
{
    struct selective *selective = (struct selective *)scheme;
    struct pod_options set;
    config_read(config, options, &set);
    selective->threshold = (uint32_t)set.threshold;
    selective->takes_whole = selective->icache.keeps_first_copy = true;
    selective->idle_ns = set.idle_ns;
    scheme->job = set.reorganise ? &reorganisation : NULL;
    return selective_init(selective, config, error);
}

static bool init_with_icache(struct scheme *scheme, const struct config *config,
                             struct error *error)
{
    struct icache *icache = &((struct selective *)scheme)->icache;
    struct pod_options set;
    config_read(config, options, &set);
    icache->interval = set.interval;
    icache->unit_bytes = set.unit_bytes;
    return init(scheme, config, error);
}

#define CHECKED "only its paper, which it matches in direction and seldom in size"

const struct scheme_type select_dedupe_scheme = {
    "select-dedupe",         options,      .job = &reorganisation, .times_checked = CHECKED,
    .placement = "in place", .init = init, SELECTIVE_SCHEME};
const struct scheme_type pod_scheme = {"pod",
                                       options,
                                       .times_checked = CHECKED,
                                       .placement = "in place",
                                       .job = &reorganisation,
                                       .init = init_with_icache,
                                       SELECTIVE_SCHEME};

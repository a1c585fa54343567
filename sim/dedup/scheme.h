/* A deduplication scheme.
 *
 * A scheme has no clock and does no I/O. It is handed a request and the time, works on the block
 * store through its functions, and leaves in a plan what a machine must carry out. Its logic is
 * therefore exact, and the same in a simulation as on a real device. All that the rest of the
 * program knows of it is in its `scheme_type`, and in its `job_type` if it works in the background.
 * A plug-in's scheme is adapted to this interface in catalog/plugin/scheme.c. */
#pragma once

#include "config/report.h"
#include "control/mode.h"
#include "dedup/pipeline.h"
#include "dedup/record_scheme.h"
#include "hiods-control.h"
#include "store/store.h"

enum { MOST_COUNTERS = 16 };

struct scheme;

/* A scheme says when it looks for duplicates. */
enum dedup_timing {
    DEDUPS_NEVER,
    DEDUPS_INLINE,
    DEDUPS_OFFLINE,       /* A write is hashed at once, and looked up in the background. */
    DEDUPS_BY_SCANNING,   /* Blocks are read back and hashed in the background, so a write pays no
                             hashing time. */
    DEDUPS_IN_TWO_PHASES, /* What is missed inline is found in the background. */
    DEDUPS_AS_CONTROLLED, /* The controller chooses inline or offline for each write. */
};

/* A scheme says where its tables are. Without either flag they take no time and no set memory.
 * `metadata.tables` can put them in the backend all the same, so every scheme notes the gets and
 * puts of what must survive a crash. */
enum table_home {
    TABLES_IN_BACKEND = 1, /* The scheme's gets and puts cost what `metadata.backend` says. */
    TABLES_IN_CACHE = 2,   /* The scheme takes `metadata.cache` for caches of its own. */
    TABLES_ALWAYS_OWN =
        4, /* The tables are part of the scheme's own format, so no backend can hold them. */
};

/* A scheme says what it wants to be handed at a time. */
enum request_unit {
    UNIT_AS_TRACED,
    UNIT_BLOCK,         /* Each block of a request goes to an engine thread of its own. */
    UNIT_WHOLE_REQUEST, /* A trace's lines are joined into the requests that they came from. */
};

/* A scheme that starts its own job asks for a worker to wake at a time. If the worker is already
 * due to wake, it keeps its earlier time unless the call `postpones` it. */
struct job_call {
    size_t worker;
    int64_t time_ns;
    bool postpones;
};

#define NO_CALL ((struct job_call){.time_ns = NEVER})

/* A job with this `call` runs only at the end of the run. */
struct job_call job_never_calls(struct scheme *scheme, int64_t finish_ns);

/* A scheme's background job. Once a worker is awake it takes steps until it has no more work. */
struct job_type {
    /* Takes one step for `scheme->worker`, which has work. */
    bool (*step)(struct scheme *scheme, struct error *error);
    /* Only a job with several workers needs this. A lone worker has work while there is a backlog.
     */
    bool (*has_work)(const struct scheme *scheme, size_t worker);
    /* Is asked after each request, which ends at `finish_ns`, whether a worker should wake. Without
     * this function, the controller says when the job wakes. */
    struct job_call (*call)(struct scheme *scheme, int64_t finish_ns);
    /* A job may have this in place of `call`, and is then on engine/timetable.h. It is asked after
     * each step, when a plan with a ticket ends, and after a request that sets `job_may_be_due`.
     * The answer for worker 1 stands for all the further ones. */
    int64_t (*due_ns)(const struct scheme *scheme, size_t worker);
    /* The steps follow one another at once, whatever the controller says. */
    bool keeps_own_pace;
    /* The work reclaims no space, so what is left of it at the end of a run stays undone. */
    bool may_be_left;
    /* The job writes the requests' data, so no request can be said to have been spared the device.
     */
    bool writes_data;
};

typedef bool scheme_handler(struct scheme *scheme, const struct request *request,
                            struct error *error);

struct scheme_type {
    const char *name;
    /* The scheme may have options of its own, options that it shares with related schemes, and
     * options for each item of `streams`. */
    const struct hiods_option *options, *shared_options, *stream_options;
    /* The names of the scheme's `counters`, and of its causes of I/O from FIRST_SCHEME_CAUSE on.
     * Each list is optional, and ends with NULL. */
    const char *const *counters, *const *causes;
    /* The state is `size` bytes that begin with a struct scheme. It starts zeroed. */
    size_t size;

    enum dedup_timing timing;
    unsigned tables;
    enum request_unit unit;
    const char *placement; /* Where new data goes on the device, in a word or two. */
    /* What its simulated times have been checked against, or NULL for nothing. */
    const char *times_checked;
    bool exact; /* Once background work is done, no content is stored twice. */
    /* Unless `piece_blocks` is 0, a longer read or write is served in pieces of this many blocks.
     */
    uint32_t piece_blocks;
    /* The keys that size its own caches, if `metadata.cache` does not. The list ends with NULL. */
    const char *const *cache_keys;
    /* `compare` gives the memory budget to this key, unless the user has set it. */
    const char *memory_key;
    /* A size of the scheme's own that `explain` may raise as a remedy: its key, its name in words,
     * and a sentence on what that costs. */
    struct larger_size {
        const char *key, *noun, *cost;
        int factor;
    } larger_size;
    /* A scheme that can compress names the key, and its values for off and on. */
    struct compression_switch {
        const char *key, *off, *on;
    } compression;
    /* The scheme may defer any block in either mode, hash with any function, and hold any memory.
     */
    bool is_plugin;
    bool spans_machines;        /* Plans make remote calls, and the job has threads of its own. */
    bool is_only_simulated;     /* A live run cannot carry out its plans. */
    bool sends_no_discards;     /* The device is never told that a block is free. */
    bool discards_unmapped;     /* `discard` is also called for an address that is not mapped. */
    const struct job_type *job; /* NULL only if no option gives the scheme a job. */
    /* Both parts are optional. */
    const struct pipeline_type *pipeline;
    const struct record_scheme_type *records;

    /* Both are optional. `release` is called even if `init` failed. */
    bool (*init)(struct scheme *scheme, const struct config *config, struct error *error);
    void (*release)(struct scheme *scheme);

    scheme_handler *write;
    /* A scheme that shares runs may say of a write that it would rather see it joined to the next.
     * It changes nothing. */
    bool (*awaits_more)(const struct scheme *scheme, const struct request *write);
    /* Without this, each block is read from where the Metadata table says. */
    scheme_handler *read;
    /* Releases the block of a mapped address that is being trimmed. */
    void (*discard)(struct scheme *scheme, const struct mapping *mapping);
    /* A scheme that holds data back writes it now, for a flush or a write with FUA. It may clear
     * the plan's `flushes`. */
    scheme_handler *flush;
    /* A scheme with lookup tables of its own may warm the processor's cache for PREFETCH_GROUP
     * requests. The store then leaves prefetching the Index to it too. */
    void (*prefetch)(const struct scheme *scheme, const struct request *group);
    /* Adds figures about its present state, which are also sampled over time, and any warnings. */
    void (*describe)(const struct scheme *scheme, struct report *report);
};

/* A scheme that stands for a server tells its controller only what that server could know. */
struct server_view {
    /* NULL for the simulator's own view, which sees the clients' queues and goals. */
    void (*describe_arrival)(struct hiods_event *event, double target_iops, int64_t entered_ns,
                             int64_t backlog_began_ns, int64_t last_exit_ns);
    double target_iops; /* The only goal that the server knows, or NaN. */
};

struct scheme {
    const struct scheme_type *type;
    struct block_store *store;
    struct plan *plan; /* The plan of the request or step that is under way. */
    enum dedup_mode mode;
    int64_t now_ns;
    struct error *error; /* The request or step that is under way reports here. */
    /* The fields down to `placement` start as the type says, with one worker. The scheme's options,
     * a hint or a variant of the scheme may change them. */
    scheme_handler *write, *read;
    const struct job_type *job;
    size_t workers;
    bool exact;
    const char *const *causes;
    const char *placement;
    struct server_view view;

    bool uses_backend;   /* Gets and puts are charged to the metadata store. */
    bool all_in_backend; /* So are those on the tables that the paper keeps in RAM or NVRAM. */
    unsigned own_tables; /* Gets and puts are free on the tables whose bits are set here. */
    unsigned algorithms; /* Flags of enum algorithm. */
    bool found_device_full, job_may_be_due;
    bool is_draining; /* The job is finishing at once, with the clock stopped. */
    /* A scheme that finds duplicates after their request is done also counts them here. */
    uint64_t *duplicates_by_stream;
    size_t worker;                /* The worker whose step is under way. */
    int64_t memory_bytes;         /* What the scheme sets aside, beyond what the backend does. */
    uint64_t backlog;             /* Background steps that are waiting. */
    uint64_t dirty_blocks;        /* Blocks that background work may yet reclaim. */
    uint64_t unreferenced_blocks; /* Blocks that no address points at, and that are not free. */
    uint64_t packed_blocks;       /* Of the blocks that share a location, all but one. */
    uint64_t unwritten_reads;     /* Blocks that were never written, and were read as zeros. */

    /* Deduplicated blocks that were overwritten or trimmed, until the controller is told. */
    uint64_t clean_overwritten;

    /* The counts from here on are zeroed at the end of a warm-up. */
    uint64_t duplicates_inline, duplicates_offline;
    uint64_t deferred_blocks; /* Only a plug-in's scheme counts these. */
    uint64_t counters[MOST_COUNTERS];
};

#define TABLES_KEY "metadata.tables"

/* The first row chooses the scheme. */
extern const struct hiods_option scheme_options[];

/* Both give schemes in turn, and NULL past the last. scheme_offered includes those of plug-ins. */
const struct scheme_type *scheme_type_at(size_t at);
const struct scheme_type *scheme_offered(const struct config *config, size_t at);
const struct scheme_type *scheme_type_of(const struct config *config);

static inline bool scheme_dedups_inline(const struct scheme_type *type)
{
    return type->timing == DEDUPS_INLINE || type->timing == DEDUPS_IN_TWO_PHASES ||
           type->timing == DEDUPS_AS_CONTROLLED;
}

static inline bool scheme_dedups_offline(const struct scheme_type *type)
{
    return type->timing != DEDUPS_NEVER && type->timing != DEDUPS_INLINE;
}

static inline bool scheme_hashes_writes(const struct scheme_type *type)
{
    return type->timing != DEDUPS_NEVER && type->timing != DEDUPS_BY_SCANNING;
}

/* Says whether the config's scheme keeps any table in the metadata store. */
bool scheme_uses_backend(const struct config *config);

struct scheme *scheme_create(const struct config *config, uint64_t capacity_blocks,
                             struct error *error);
void scheme_destroy(struct scheme *scheme);

/* Each function returns the plan, which lasts until the next call, or NULL on an error. A
 * background step is the worker's, or if that has no work, the next worker's that has some. */
const struct plan *scheme_serve(struct scheme *scheme, const struct request *request,
                                int64_t now_ns, struct error *error);
const struct plan *scheme_background(struct scheme *scheme, size_t worker, int64_t now_ns,
                                     struct error *error);

/* Call this before serving each request, with how many follow it in its batch. */
void scheme_prefetch(struct scheme *scheme, const struct request *request, size_t following);

static inline bool scheme_has_work(const struct scheme *scheme, size_t worker)
{
    return scheme->job->has_work ? scheme->job->has_work(scheme, worker) : scheme->backlog > 0;
}

/* A scheme whose allocation failed reports it with this, which returns false. */
bool scheme_fail_full(struct scheme *scheme, struct error *error);

/* Plug-ins for hiods-sim: deduplication schemes, controllers and metadata stores that it loads with
 * --plugin FILE.
 *
 * A plug-in is a shared object that defines `hiods_plugin`. It links against nothing:
 *
 *     cc -shared -fPIC $(pkg-config --cflags hiods-plugin) -o mine.so mine.c
 *
 * A plug-in has no clock and does no I/O: it says what a real system would do, and the models turn
 * that into time. Its own code takes no simulated time and its own memory is not seen, so it must
 * charge for both. Several runs may go on at once on different threads, each with a state of its
 * own, so a plug-in keeps nothing in globals. */
#ifndef HIODS_PLUGIN_H
#define HIODS_PLUGIN_H

#include "hiods-control.h"

#ifdef __cplusplus
extern "C" {
#endif

/* hiods-sim loads plug-ins of version 2 up to this one, and refuses others. */
#define HIODS_PLUGIN_VERSION 3

/* Options */

/* The comment beside each type gives the C type of its field, and then what the field holds when
 * the option is null. A plug-in may use the types up to HIODS_CHOICE. */
enum hiods_option_type {
    HIODS_INTEGER,  /* int64_t, HIODS_UNSET */
    HIODS_BYTES,    /* int64_t, HIODS_UNSET */
    HIODS_DURATION, /* int64_t nanoseconds, HIODS_UNSET */
    HIODS_REAL,     /* double, NaN */
    HIODS_RATE,     /* double bytes a second, NaN */
    HIODS_BOOLEAN,  /* bool */
    HIODS_CHOICE,   /* int (the position among the choices), HIODS_UNSET */
    HIODS_TEXT,     /* const char *, NULL */
    HIODS_FILE,     /* const char * (a path, or the name of a built-in file), NULL */
    HIODS_OBJECT,   /* a JSON object, in which only the paths among `items` are checked */
    HIODS_LIST,     /* a JSON array of objects with the keys in `items` */
};

enum { HIODS_UNSET = -1 };

/* One row declares an option for configs, --set, sweeps, `hiods-sim options` and the database. A
 * table of options ends with a row whose key is NULL. */
struct hiods_option {
    const char *key;
    enum hiods_option_type type;
    size_t offset; /* This is where the value goes in the owner's state. */
    /* The default is written as a user would write it. Without one, the option may be null. */
    const char *fallback;
    double min, max;
    const char *unit; /* The help shows this after a plain number. */
    const char *help;
    bool power_of_two;
    const char *const *choices; /* This ends with NULL. */

    /* The rest is for hiods-sim's own options. A choice may ask a registry for its names. */
    const char *(*choice)(size_t at);
    /* For a file, this is the path of an embedded one, with %s in place of the name. */
    const char *built_in;
    /* These are the keys of each object in a list. `more_items` gives further tables of keys one by
     * one, until it returns NULL. */
    const struct hiods_option *items;
    const struct hiods_option *(*more_items)(size_t at);
};

/* Controllers */

enum hiods_background_mode {
    HIODS_BACKGROUND_OFF,
    HIODS_BACKGROUND_UNTHROTTLED,
    HIODS_BACKGROUND_PACED
};

/* What a controller is told of the engine, and of the keys that all controllers share. */
struct hiods_engine {
    unsigned threads;
    uint64_t capacity_blocks;
    bool mode_is_fixed; /* The engine has only `fixed_mode`, whatever the controller decides. */
    enum hiods_mode fixed_mode;
    enum hiods_background_mode background_mode;
    int64_t period_ns;
    int64_t target_latency_ns; /* This is HIODS_UNSET if there is no bound on p99. */
};

/* A handler updates the decision, which keeps its values from one event to the next. */
typedef void hiods_handler(void *state, const struct hiods_event *event,
                           struct hiods_decision *decision);

struct hiods_controller_type {
    const char *name; /* `controller.policy` takes this name. */
    /* The state starts zeroed, and the options are then read into it. It must be plain data,
     * because a reset copies it. */
    size_t state_size;
    const struct hiods_option *options;

    /* Every function is optional. `arrival` sees requests, and `job_asks` sees the arrivals of the
     * background job. */
    void (*init)(void *state, const struct hiods_engine *engine, struct hiods_decision *decision);
    hiods_handler *start, *tick, *arrival, *job_asks, *completion;

    /* `tune` searches these ranges, written as for --vary, unless it is given others. It measures
     * avoidable shortfall from a run with the "KEY=VALUE" settings that starve the background job.
     * Both lists are optional, and end with NULL. */
    const char *const *tuning_ranges, *const *starving_settings;

    hiods_handler *outcome; /* This sees HIODS_DUPLICATES and HIODS_OVERWRITES. */
};

/* Schemes */

/* The sizes of a run. */
struct hiods_sizes {
    uint64_t block_bytes;
    uint64_t capacity_blocks; /* The device's. */
    uint64_t cache_bytes;     /* `metadata.cache`. */
};

/* The store holds a scheme's tables: the map of addresses, the Index of contents, the free blocks
 * and the queue of deferred blocks. It charges each call what it would cost a real system. A call
 * that fails, as on a full device or with a wrong argument, ends the run with an error. Later calls
 * then do nothing and return 0, so a scheme needs no error handling. */
struct hiods_store;

/* A block of stored data. Its number is reused once it has been freed. */
typedef uint32_t hiods_block;
enum { HIODS_NO_BLOCK = 0 };

/* Two blocks hold the same data exactly when their contents are equal. */
struct hiods_content {
    uint64_t high, low;
};

struct hiods_request {
    int64_t time_ns;
    uint64_t address; /* This counts blocks, with the number of the volume above bit 48. */
    uint32_t blocks;
    const struct hiods_content *contents; /* A write has one for each block. */
    enum hiods_mode mode;                 /* The controller chose this for a write. */
};

/* Returns the address's block, or HIODS_NO_BLOCK. Costs a get. */
hiods_block hiods_lookup(struct hiods_store *store, uint64_t address);
/* Points the address at the block. Costs a put. Release the old block afterwards. */
void hiods_map(struct hiods_store *store, uint64_t address, hiods_block block);
/* Gives up one address's claim on a block, and frees the block if that was the last. It does
 * nothing for HIODS_NO_BLOCK. */
void hiods_release(struct hiods_store *store, hiods_block block);

/* Takes the next free block, for one address. */
hiods_block hiods_allocate(struct hiods_store *store, struct hiods_content content);
/* Enters a block in the Index, so that other addresses can share it. Costs two puts. */
void hiods_index(struct hiods_store *store, hiods_block block);
/* Looks the content up in the Index, and claims its block for one more address. Returns
 * HIODS_NO_BLOCK if the content is new. Costs a get, and a put if it is found. */
hiods_block hiods_share(struct hiods_store *store, struct hiods_content content);
/* Does the same for a block that the scheme remembers, and spares the get. Returns HIODS_NO_BLOCK
 * if that block is not in the Index with this content. */
hiods_block hiods_share_known(struct hiods_store *store, hiods_block block,
                              struct hiods_content content);
/* Queues a new block, and the address that it is for, for the scheme's `step`. The run counts such
 * a block as written offline. Releasing the block takes it out of the queue. Only `write` and
 * `read` may defer. */
void hiods_defer(struct hiods_store *store, hiods_block block, uint64_t address);
/* Gives a deferred block a new priority, which starts at 0. The job takes the block with the
 * highest priority, and of those the one that was deferred first. */
void hiods_prioritize(struct hiods_store *store, hiods_block block, int64_t priority);

/* Between these two calls, puts and deletes wait in memory, and the second sends them to the
 * metadata store as one batch. `step` has a batch of its own, which may span steps. The other
 * functions share one, which may span requests. A get of an entry that waits costs nothing, and a
 * flush sends what both have gathered. They count towards the scheme's memory. */
void hiods_begin_batch(struct hiods_store *store);
void hiods_end_batch(struct hiods_store *store);

/* These cost nothing. A location counts blocks from the start of the device. */
struct hiods_content hiods_content_of(struct hiods_store *store, hiods_block block);
uint64_t hiods_location_of(struct hiods_store *store, hiods_block block);
bool hiods_is_deferred(struct hiods_store *store, hiods_block block);
uint64_t hiods_deferred_blocks(struct hiods_store *store); /* Those that still await a step. */
int64_t hiods_time_ns(struct hiods_store *store);
struct hiods_sizes hiods_sizes_of(struct hiods_store *store);

enum hiods_hash_function { HIODS_MD5, HIODS_SHA1, HIODS_SHA256, HIODS_XXHASH };

/* Both charge the time to hash this many blocks: the first with the function that `cpu.hash`
 * chooses, and the second with the one that it names. Each function's speed is its `cpu.hash_rate`.
 */
void hiods_hash(struct hiods_store *store, uint32_t blocks);
void hiods_hash_with(struct hiods_store *store, enum hiods_hash_function function, uint32_t blocks);
/* Charges the thread for computing of the scheme's own, such as probing a filter. */
void hiods_compute(struct hiods_store *store, int64_t nanoseconds);
/* Declares how much memory the scheme now holds, beyond its `state_size`. The run reports the peak,
 * with the metadata store's. `compare` gives that store what is left of the budget after `init`. */
void hiods_declare_memory(struct hiods_store *store, uint64_t bytes);

/* Reads a stored block from the device, as to hash or compare it. The thread waits for the read. */
void hiods_read_back(struct hiods_store *store, hiods_block block);
/* Writes the request's block number `offset` to the device. Only `write` may call this. */
void hiods_write(struct hiods_store *store, uint32_t offset, hiods_block block);
/* Looks up and reads the request's block number `offset`. If it is cached, the device is spared. */
void hiods_read(struct hiods_store *store, uint32_t offset, bool is_cached);

/* Adds to one of the scheme's `counters`. */
void hiods_count(struct hiods_store *store, size_t counter, uint64_t amount);
/* Ends the run with this error. */
void hiods_fail(struct hiods_store *store, const char *message);

/* A scheme says when it looks for duplicates. The last two need a `step`. */
enum hiods_timing { HIODS_DEDUPS_INLINE, HIODS_DEDUPS_OFFLINE, HIODS_DEDUPS_AS_CONTROLLED };

struct hiods_scheme_type {
    const char *name; /* `scheme` takes this name. */
    /* The state starts zeroed, and the options are then read into it. */
    size_t state_size;
    const struct hiods_option *options;
    /* Up to 16 figures may join a run's details. The list of their names ends with NULL. */
    const char *const *counters;
    enum hiods_timing timing;
    /* A trace's lines are joined into the requests that they came from. */
    bool wants_whole_requests;
    /* Once background work is done no content is stored twice, which --check verifies. */
    bool is_exact;

    /* Only `write` is required. `release` is called even if `init` failed. */
    void (*init)(void *state, struct hiods_store *store);
    void (*release)(void *state);
    void (*write)(void *state, struct hiods_store *store, const struct hiods_request *request);
    /* Without this, every block is read from the device. */
    void (*read)(void *state, struct hiods_store *store, const struct hiods_request *request);
    /* Is told of an address that is being trimmed. The store releases its block. */
    void (*trim)(void *state, struct hiods_store *store, uint64_t address, hiods_block block);
    /* The background job calls this for the next deferred block, when the controller allows. */
    void (*step)(void *state, struct hiods_store *store, uint64_t address, hiods_block block);
};

/* Metadata stores */

/* A metadata store, or backend, is a model of where a scheme's tables are kept. It holds no
 * entries, since each lookup has been answered already. It is told of each operation, and charges
 * for it. */
struct hiods_backend;

enum hiods_table {
    HIODS_TABLE_MAP,           /* Keyed by address. */
    HIODS_TABLE_INDEX,         /* Keyed by 64 bits of a content, which are evenly spread. */
    HIODS_TABLE_REVERSE_INDEX, /* Keyed by location. */
    HIODS_TABLE_REFERENCES,    /* Keyed by location. */
    HIODS_TABLES
};

/* A get finds its entry or does not, and a put adds an entry or replaces one. */
enum hiods_verb { HIODS_GET_HIT, HIODS_GET_MISS, HIODS_PUT_NEW, HIODS_PUT_AGAIN, HIODS_DELETE };

struct hiods_operation {
    int64_t time_ns;
    enum hiods_table table;
    enum hiods_verb verb;
    uint64_t key;
    uint32_t
        age; /* For a hit: how many puts and deletes the table has had since the entry's put. */
    bool joins_batch; /* The put or delete is in one batch with an earlier one of the same table. */
};

/* Charges the thread for computing. With several threads, the store has one lock, held for that
 * time. */
void hiods_backend_compute(struct hiods_backend *backend, int64_t nanoseconds);
/* The thread waits for these transfers, at an offset in the metadata's own part of the device. Each
 * transfer is rounded up to whole blocks. */
void hiods_backend_read(struct hiods_backend *backend, uint64_t offset, uint64_t bytes);
void hiods_backend_write(struct hiods_backend *backend, uint64_t offset, uint64_t bytes);
/* These transfers are sequential, and nobody waits for them, but they occupy the device. */
void hiods_backend_scan(struct hiods_backend *backend, uint64_t bytes);
void hiods_backend_append(struct hiods_backend *backend, uint64_t bytes);

/* These work as a scheme's calls of the same names do. */
struct hiods_sizes hiods_backend_sizes(struct hiods_backend *backend);
void hiods_backend_declare_memory(struct hiods_backend *backend, uint64_t bytes);
void hiods_backend_count(struct hiods_backend *backend, size_t counter, uint64_t amount);
void hiods_backend_fail(struct hiods_backend *backend, const char *message);

struct hiods_backend_type {
    const char *name; /* `metadata.backend` takes this name. */
    /* The next three fields are as a scheme's. The counters include any warm-up. */
    size_t state_size;
    const struct hiods_option *options;
    const char *const *counters;

    /* Only `serve` is required. `release` is called even if `init` failed. */
    void (*init)(void *state, struct hiods_backend *backend);
    void (*release)(void *state);
    void (*serve)(void *state, struct hiods_backend *backend,
                  const struct hiods_operation *operation);
    /* Writes out what a crash would lose, for a flush. The device's own flush follows. `explain`
     * takes a store without this function to lose its tables in a crash. */
    void (*sync)(void *state, struct hiods_backend *backend);
};

/* The plug-in */

struct hiods_plugin {
    int version; /* Set this to HIODS_PLUGIN_VERSION. */
    /* Each list is optional, and ends with NULL. */
    const struct hiods_scheme_type *const *schemes;
    const struct hiods_controller_type *const *controllers;
    const struct hiods_backend_type *const *backends;
};

__attribute__((visibility("default"))) extern const struct hiods_plugin hiods_plugin;

#ifdef __cplusplus
}
#endif

#endif

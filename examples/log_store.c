/* A worked example of a metadata store, which docs/guide-engineer.md explains. It is
 * log-structured, after ChunkStash (Debnath, Sengupta and Li, USENIX ATC '10).
 *
 * Every put is appended to one log. A hash table in memory has a short signature and a place in the
 * log for each live key, so a miss needs no I/O and a hit at most one read. The rest of
 * `metadata.cache` holds the newest part of the log. Once half of the log is dead, its oldest
 * segments are cleaned. */
#include <hiods-plugin.h>

enum { ENTRY_BYTES = 40, SLOT_BYTES = 8, SEGMENT_ENTRIES = 4096, PAGE_BYTES = 4096 };

struct log_store {
    int64_t probe_ns, append_ns;
    uint64_t cache_bytes;
    uint64_t changes[HIODS_TABLES], all_changes;
    uint64_t live, logged; /* Entries that are current, and all that the log holds. */
    uint64_t buffered,
        unsynced; /* Entries of the open segment, and those of them not yet written. */
};

static const struct hiods_option options[] = {
    {"metadata.log.probe", HIODS_DURATION, offsetof(struct log_store, probe_ns), "300ns",
     .max = 1e9, .help = "The time to search the hash table. The default is an assumption."},
    {"metadata.log.append", HIODS_DURATION, offsetof(struct log_store, append_ns), "700ns",
     .max = 1e9, .help = "Further time to add an entry to the log. The default is an assumption."},
    {0},
};

enum { LOG_READS, SEGMENTS_CLEANED };
static const char *const counters[] = {"log_reads", "segments_cleaned", NULL};

static void init(void *state, struct hiods_backend *backend)
{
    struct log_store *log = state;
    log->cache_bytes = hiods_backend_sizes(backend).cache_bytes;
    hiods_backend_declare_memory(backend, log->cache_bytes);
}

static void sync_log(void *state, struct hiods_backend *backend)
{
    struct log_store *log = state;
    hiods_backend_append(backend, log->unsynced * ENTRY_BYTES);
    log->unsynced = 0;
}

/* The oldest segment is taken to be as dead as the whole log. Its live entries are appended again.
 */
static void clean_segment(struct log_store *log, struct hiods_backend *backend)
{
    uint64_t kept = SEGMENT_ENTRIES * log->live / log->logged;
    hiods_backend_scan(backend, (uint64_t)SEGMENT_ENTRIES * ENTRY_BYTES);
    hiods_backend_append(backend, kept * ENTRY_BYTES);
    hiods_backend_compute(backend,
                          SEGMENT_ENTRIES * log->probe_ns + (int64_t)kept * log->append_ns);
    hiods_backend_count(backend, SEGMENTS_CLEANED, 1);
    log->logged -= SEGMENT_ENTRIES - kept;
}

static void change(struct log_store *log, struct hiods_backend *backend,
                   const struct hiods_operation *operation)
{
    hiods_backend_compute(backend, log->append_ns);
    log->live += operation->verb == HIODS_PUT_NEW;
    log->live -= operation->verb == HIODS_DELETE && log->live > 0;
    log->changes[operation->table]++;
    log->all_changes++;
    log->logged++;
    log->unsynced++;
    /* The hash table must fit, even beyond the cache. */
    if (log->live * SLOT_BYTES > log->cache_bytes)
        hiods_backend_declare_memory(backend, log->live * SLOT_BYTES);
    if (++log->buffered < SEGMENT_ENTRIES)
        return;
    log->buffered = 0;
    sync_log(log, backend);
    while (log->logged > 2 * log->live + SEGMENT_ENTRIES)
        clean_segment(log, backend);
}

/* An age counts one table's changes, and the log has those of all the tables in between. */
static void fetch(struct log_store *log, struct hiods_backend *backend,
                  const struct hiods_operation *operation)
{
    double entries_back =
        operation->age * ((double)log->all_changes / (double)(log->changes[operation->table] + 1));
    double cached_entries =
        ((double)log->cache_bytes - (double)log->live * SLOT_BYTES) / ENTRY_BYTES;
    if (entries_back < cached_entries || entries_back < (double)log->buffered)
        return;
    hiods_backend_read(backend, (log->all_changes - (uint64_t)entries_back) * ENTRY_BYTES,
                       PAGE_BYTES);
    hiods_backend_count(backend, LOG_READS, 1);
}

static void serve(void *state, struct hiods_backend *backend,
                  const struct hiods_operation *operation)
{
    struct log_store *log = state;
    hiods_backend_compute(backend, log->probe_ns);
    if (operation->verb == HIODS_GET_HIT)
        fetch(log, backend, operation);
    else if (operation->verb != HIODS_GET_MISS)
        change(log, backend, operation);
}

static const struct hiods_backend_type log_backend = {
    .name = "log",
    .state_size = sizeof(struct log_store),
    .options = options,
    .counters = counters,
    .init = init,
    .serve = serve,
    .sync = sync_log,
};

static const struct hiods_backend_type *const backends[] = {&log_backend, NULL};

const struct hiods_plugin hiods_plugin = {HIODS_PLUGIN_VERSION, .backends = backends};

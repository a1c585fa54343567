#include "advise/census/final_state.h"

#include "base/memory.h"

#include <sqlite3.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { REGION = LARGEST_RECORD_BLOCKS, TOUCHED_BITS = 1 << 25 };
enum event_kind { EVENT_WRITE, EVENT_LAST_WRITE_OF_FILE, EVENT_TRIM, EVENT_NOTE };

/* A row of the table has only as much of this as is in use. */
struct region_event {
    uint8_t kind, first, count;
    union {
        block_brief briefs[REGION];
        struct data_note note;
    };
};

struct final_state {
    sqlite3 *database;
    sqlite3_stmt *insert;
    /* A region that was written sets the bit of its hash, so that most of a large trim adds no
     * rows. */
    uint64_t touched[TOUCHED_BITS / 64];
};

static bool fail_database(const struct final_state *state, struct error *error)
{
    return fail_run(error,
                    "cannot sort the workload's writes in a temporary file: %s; TMPDIR "
                    "chooses its folder",
                    sqlite3_errmsg(state->database));
}

struct final_state *final_state_create(struct error *error)
{
    struct final_state *state = memory_alloc(1, sizeof *state, error);
    if (!state)
        return NULL;
    if (sqlite3_open_v2("", &state->database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL) ==
            SQLITE_OK &&
        sqlite3_exec(state->database,
                     "PRAGMA page_size = 16384; PRAGMA cache_size = -16384; PRAGMA journal_mode = "
                     "OFF; PRAGMA temp_store = FILE; CREATE TABLE events (region, event); BEGIN",
                     NULL, NULL, NULL) == SQLITE_OK &&
        sqlite3_prepare_v2(state->database, "INSERT INTO events VALUES (?, ?)", -1, &state->insert,
                           NULL) == SQLITE_OK)
        return state;
    fail_database(state, error);
    final_state_destroy(state);
    return NULL;
}

void final_state_destroy(struct final_state *state)
{
    if (!state)
        return;
    sqlite3_finalize(state->insert);
    sqlite3_close(state->database);
    free(state);
}

static bool add_event(struct final_state *state, uint64_t address, const struct region_event *event,
                      size_t payload_bytes, struct error *error)
{
    sqlite3_bind_int64(state->insert, 1, (int64_t)(address / REGION));
    sqlite3_bind_blob(state->insert, 2, event,
                      (int)(offsetof(struct region_event, briefs) + payload_bytes), SQLITE_STATIC);
    bool ok = sqlite3_step(state->insert) == SQLITE_DONE || fail_database(state, error);
    sqlite3_reset(state->insert);
    return ok;
}

bool final_state_note(struct final_state *state, const struct data_note *note, struct error *error)
{
    return add_event(state, note->address, &(struct region_event){EVENT_NOTE, .note = *note},
                     sizeof *note, error);
}

bool final_state_follow(struct final_state *state, const struct request *request,
                        const block_brief *briefs, struct error *error)
{
    struct region_event event = {0};
    for (uint32_t at = 0; request->direction != READ && at < request->blocks; at += event.count) {
        uint64_t address = request->address + at, bit = scramble(address / REGION) % TOUCHED_BITS;
        event.first = address % REGION;
        event.count = (uint8_t)min_u64(REGION - event.first, request->blocks - at);
        size_t bytes = 0;
        if (request->direction == WRITE) {
            bool ends_file = request->flags & ENDS_FILE && at + event.count == request->blocks;
            event.kind = ends_file ? EVENT_LAST_WRITE_OF_FILE : EVENT_WRITE;
            memcpy(event.briefs, briefs + at, bytes = event.count * sizeof *briefs);
            state->touched[bit / 64] |= UINT64_C(1) << bit % 64;
        } else {
            event.kind = EVENT_TRIM;
        }
        if (state->touched[bit / 64] >> bit % 64 & 1 &&
            !add_event(state, address, &event, bytes, error))
            return false;
    }
    return true;
}

struct region {
    uint64_t address, written;
    bool ends_file;
    struct data_note file; /* A volume that was scanned twice has two notes of each file. */
    block_brief briefs[REGION];
};

static bool apply(struct region *region, const struct region_event *event, struct census *census,
                  struct error *error)
{
    uint64_t blocks = ((UINT64_C(1) << event->count) - 1) << event->first;
    if (event->kind == EVENT_NOTE && event->note.codec != CODEC_OFF)
        return census_note(census, &event->note, error);
    if (event->kind == EVENT_NOTE) {
        region->file = event->note;
    } else if (event->kind == EVENT_TRIM) {
        region->written &= ~blocks;
    } else {
        region->written |= blocks;
        region->ends_file = event->kind == EVENT_LAST_WRITE_OF_FILE;
        memcpy(region->briefs + event->first, event->briefs, event->count * sizeof *event->briefs);
    }
    return true;
}

static bool count_region(const struct region *region, struct census *census, struct error *error)
{
    if (region->file.bytes > 0 && !census_note(census, &region->file, error))
        return false;
    for (uint64_t first = 0, end; region->written >> first; first = end + 1) {
        end = first + (uint64_t)__builtin_ctzll(~(region->written >> first));
        if (!census_write(census, region->address + first, region->briefs + first, end - first,
                          error))
            return false;
    }
    if (region->ends_file && region->written)
        census_end_file(census);
    return true;
}

static bool enter_volume(struct census *census, uint64_t volume, struct error *error)
{
    return census_end_volume(census, 0, error) &&
           census_enter_group(census, census_group(census, &(struct group){.volume = volume}),
                              error);
}

bool final_state_count(struct final_state *state, struct census *census, const atomic_bool *stop,
                       struct error *error)
{
    sqlite3_stmt *rows = NULL;
    int code = sqlite3_prepare_v2(state->database,
                                  "SELECT region, event FROM events ORDER BY region, rowid", -1,
                                  &rows, NULL);
    struct region region = {.address = UINT64_MAX};
    while (rows && !error->kind && (code = sqlite3_step(rows)) == SQLITE_ROW) {
        uint64_t address = (uint64_t)sqlite3_column_int64(rows, 0) * REGION;
        if (address != region.address) {
            if (stop && atomic_load(stop))
                error_set(error, ERROR_RUN, "interrupted");
            if (count_region(&region, census, error) &&
                (address ^ region.address) >> ADDRESS_BLOCK_BITS)
                enter_volume(census, address >> ADDRESS_BLOCK_BITS, error);
            region = (struct region){.address = address};
        }
        struct region_event event;
        const void *stored = sqlite3_column_blob(rows, 1);
        memcpy(&event, stored, (size_t)sqlite3_column_bytes(rows, 1));
        apply(&region, &event, census, error);
    }
    if (!error->kind && code != SQLITE_DONE)
        fail_database(state, error);
    sqlite3_finalize(rows);
    return !error->kind && count_region(&region, census, error) &&
           census_end_volume(census, 0, error);
}

#include "advise/census/final_state.h"

#include "base/memory.h"

#include <sqlite3.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { REGION = LARGEST_RECORD_BLOCKS, STRETCH_REGIONS = 64, STRETCH = STRETCH_REGIONS * REGION };
enum { OPEN_ROWS = 4096, ROW_BYTES = 2032, TOUCHED_BITS = 1 << 25 };
enum event_kind { EVENT_WRITE, EVENT_LAST_WRITE_OF_FILE, EVENT_TRIM, EVENT_NOTE };

/* In a row, a write is followed by a brief for each block, and a note by its struct data_note. */
struct region_event {
    uint8_t kind, region; /* The region's place in its stretch. */
    uint8_t first, count;
};

/* Events of one stretch, in order, which become a row once it is full or another stretch needs it.
 */
struct open_row {
    uint64_t stretch;
    size_t bytes;
    uint8_t events[ROW_BYTES];
};

struct final_state {
    sqlite3 *database;
    sqlite3_stmt *insert;
    struct open_row rows[OPEN_ROWS];
    /* A region that was written sets the bit of its hash, so that most of a large trim adds no
     * events. */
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
                     "PRAGMA page_size = 16384; PRAGMA cache_size = -8192; PRAGMA journal_mode = "
                     "OFF; PRAGMA temp_store = FILE; CREATE TABLE events (stretch, events); BEGIN",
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

static size_t payload_bytes(struct region_event event)
{
    return event.kind == EVENT_NOTE   ? sizeof(struct data_note)
           : event.kind == EVENT_TRIM ? 0
                                      : event.count * sizeof(block_brief);
}

static bool store_row(struct final_state *state, struct open_row *row, struct error *error)
{
    if (row->bytes == 0)
        return true;
    sqlite3_bind_int64(state->insert, 1, (int64_t)row->stretch);
    sqlite3_bind_blob(state->insert, 2, row->events, (int)row->bytes, SQLITE_STATIC);
    bool ok = sqlite3_step(state->insert) == SQLITE_DONE || fail_database(state, error);
    sqlite3_reset(state->insert);
    row->bytes = 0;
    return ok;
}

static bool add_event(struct final_state *state, uint64_t address, struct region_event event,
                      const void *payload, struct error *error)
{
    uint64_t stretch = address / STRETCH;
    struct open_row *row = &state->rows[multiply_high(stretch * GOLDEN_RATIO, OPEN_ROWS)];
    size_t bytes = payload_bytes(event);
    if ((row->stretch != stretch || row->bytes + sizeof event + bytes > ROW_BYTES) &&
        !store_row(state, row, error))
        return false;
    event.region = address / REGION % STRETCH_REGIONS;
    memcpy(mempcpy(row->events + row->bytes, &event, sizeof event), payload, bytes);
    row->stretch = stretch;
    row->bytes += sizeof event + bytes;
    return true;
}

bool final_state_note(struct final_state *state, const struct data_note *note, struct error *error)
{
    return add_event(state, note->address, (struct region_event){.kind = EVENT_NOTE}, note, error);
}

bool final_state_follow(struct final_state *state, const struct request *request,
                        const block_brief *briefs, struct error *error)
{
    struct region_event event = {0};
    for (uint32_t at = 0; request->direction != READ && at < request->blocks; at += event.count) {
        uint64_t address = request->address + at, bit = scramble(address / REGION) % TOUCHED_BITS;
        event.first = address % REGION;
        event.count = (uint8_t)min_u64(REGION - event.first, request->blocks - at);
        if (request->direction == WRITE) {
            bool ends_file = request->flags & ENDS_FILE && at + event.count == request->blocks;
            event.kind = ends_file ? EVENT_LAST_WRITE_OF_FILE : EVENT_WRITE;
            state->touched[bit / 64] |= UINT64_C(1) << bit % 64;
        } else {
            event.kind = EVENT_TRIM;
        }
        if (state->touched[bit / 64] >> bit % 64 & 1 &&
            !add_event(state, address, event, event.kind == EVENT_TRIM ? briefs : briefs + at,
                       error))
            return false;
    }
    return true;
}

struct region {
    uint64_t address, written;
    bool has_events, ends_file;
    struct data_note file; /* A volume that was scanned twice has two notes of each file. */
    block_brief briefs[REGION];
    size_t size_count;
};

/* One stretch, as the events so far leave it. */
struct stretch {
    uint64_t number;
    struct region regions[STRETCH_REGIONS];
    /* Each region's notes of compressed sizes. The room is kept from one stretch to the next. */
    struct size_notes {
        struct data_note *all;
        size_t capacity;
    } sizes[STRETCH_REGIONS];
    uint64_t latest_volume; /* The volume that the census is in. */
};

static bool apply_note(struct stretch *stretch, size_t at, const uint8_t *payload,
                       struct error *error)
{
    struct region *region = &stretch->regions[at];
    struct size_notes *sizes = &stretch->sizes[at];
    struct data_note note;
    memcpy(&note, payload, sizeof note);
    if (note.codec == CODEC_OFF)
        region->file = note;
    else if (array_reserve(sizes->all, sizes->capacity, region->size_count + 1, error))
        sizes->all[region->size_count++] = note;
    return !error->kind;
}

static bool apply_row(struct stretch *stretch, const uint8_t *row, size_t bytes,
                      struct error *error)
{
    struct region_event event;
    for (const uint8_t *end = row + bytes; row < end; row += payload_bytes(event)) {
        memcpy(&event, row, sizeof event);
        row += sizeof event;
        struct region *region = &stretch->regions[event.region];
        uint64_t blocks = ((UINT64_C(1) << event.count) - 1) << event.first;
        region->has_events = true;
        if (event.kind == EVENT_TRIM) {
            region->written &= ~blocks;
        } else if (event.kind != EVENT_NOTE) {
            region->written |= blocks;
            region->ends_file = event.kind == EVENT_LAST_WRITE_OF_FILE;
            memcpy(region->briefs + event.first, row, payload_bytes(event));
        } else if (!apply_note(stretch, event.region, row, error)) {
            return false;
        }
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

/* Hands the stretch to the census, and empties it. */
static bool count_stretch(struct stretch *stretch, struct census *census, struct error *error)
{
    for (size_t at = 0; !error->kind && at < STRETCH_REGIONS; at++) {
        struct region *region = &stretch->regions[at];
        if (!region->has_events)
            continue;
        region->address = stretch->number * STRETCH + at * REGION;
        if (region->address >> ADDRESS_BLOCK_BITS != stretch->latest_volume)
            enter_volume(census, stretch->latest_volume = region->address >> ADDRESS_BLOCK_BITS,
                         error);
        for (size_t note = 0; note < region->size_count; note++)
            census_note(census, &stretch->sizes[at].all[note], error);
        count_region(region, census, error);
        *region = (struct region){0};
    }
    return !error->kind;
}

static bool count_rows(struct final_state *state, struct stretch *stretch, struct census *census,
                       const atomic_bool *stop, struct error *error)
{
    sqlite3_stmt *rows = NULL;
    int code = sqlite3_prepare_v2(state->database,
                                  "SELECT stretch, events FROM events ORDER BY stretch, rowid", -1,
                                  &rows, NULL);
    while (rows && !error->kind && (code = sqlite3_step(rows)) == SQLITE_ROW) {
        uint64_t number = (uint64_t)sqlite3_column_int64(rows, 0);
        if (stop && atomic_load(stop))
            error_set(error, ERROR_RUN, "interrupted");
        if (number != stretch->number)
            count_stretch(stretch, census, error);
        stretch->number = number;
        const uint8_t *events = sqlite3_column_blob(rows, 1);
        apply_row(stretch, events, (size_t)sqlite3_column_bytes(rows, 1), error);
    }
    if (!error->kind && code != SQLITE_DONE)
        fail_database(state, error);
    sqlite3_finalize(rows);
    return count_stretch(stretch, census, error);
}

bool final_state_count(struct final_state *state, struct census *census, const atomic_bool *stop,
                       struct error *error)
{
    for (size_t at = 0; at < OPEN_ROWS; at++)
        if (!store_row(state, &state->rows[at], error))
            return false;
    struct stretch stretch = {.latest_volume = UINT64_MAX};
    bool ok =
        count_rows(state, &stretch, census, stop, error) && census_end_volume(census, 0, error);
    for (size_t at = 0; at < STRETCH_REGIONS; at++)
        free(stretch.sizes[at].all);
    return ok;
}

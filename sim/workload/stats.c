#include "workload/stats.h"

#include "base/memory.h"
#include "base/sort.h"
#include "config/json_file.h"
#include "tables/address_map.h"
#include "tables/key_table.h"
#include "workload/repeat_tally.h"
#include "workload/trace/trace.h"

#include <math.h>
#include <stdlib.h>

enum { POWERS = 64, LOAD_BINS = 64, SPARSENESS = 64 };

struct seen {
    uint64_t writes, last_write,
        addresses;              /* `addresses` counts those that hold the content now. */
    uint64_t repeats, farthest; /* Writes of the content while it was stored, and their greatest
                                   distance from its last copy. */
    uint64_t place;             /* Where the content's latest copy was written. */
    uint16_t size;              /* The compressed size, or 0 if that is not known. */
};

/* Counts by powers of two: bucket n is from 2^n up to 2^(n + 1). */
struct spread {
    uint64_t buckets[POWERS];
    double count, sum;
};

struct gathering {
    bool has_content, is_warming_up;
    uint32_t zero_id;
    uint64_t writes_seen;
    struct key_table contents;
    struct seen *seen; /* by a content's number */
    size_t seen_capacity;
    struct address_map addresses; /* a value is a content's number; a stamp, that it was read */
    uint64_t requests[FLUSH + 1], blocks[FLUSH + 1];
    uint64_t addresses_written, addresses_read, rewrites, duplicates, run;
    struct spread sizes, distances, runs;
    struct repeat_tally repeats;
    int64_t bin_ns, last_ns, span_ns; /* The span takes in any flushes after the last request. */
    uint64_t load[LOAD_BINS];
};

enum { WAS_READ = 1, WAS_WRITTEN = 2 };

static void spread_add(struct spread *spread, uint64_t value)
{
    spread->buckets[63 - __builtin_clzll(value)]++;
    spread->count++;
    spread->sum += (double)value;
}

static void end_run(struct gathering *gathering)
{
    if (gathering->run > 0)
        spread_add(&gathering->runs, gathering->run);
    gathering->run = 0;
}

static bool note_write(struct gathering *gathering, uint64_t address, struct address_entry *entry,
                       struct fingerprint content, struct error *error)
{
    uint64_t hash = fingerprint_hash(content), now = ++gathering->writes_seen;
    gathering->addresses_written += !gathering->is_warming_up && !(entry->stamp & WAS_WRITTEN);
    entry->stamp |= gathering->is_warming_up ? 0 : WAS_WRITTEN;
    if (!gathering->has_content)
        return true;
    uint32_t id = key_find(&gathering->contents, hash);
    if (id) {
        *(entry->value == id ? &gathering->rewrites : &gathering->duplicates) += 1;
        spread_add(&gathering->distances, now - gathering->seen[id].last_write);
        gathering->run++;
    } else {
        id = key_add(&gathering->contents, hash, error);
        if (!id || !array_reserve(gathering->seen, gathering->seen_capacity, (size_t)id + 1, error))
            return false;
        gathering->seen[id] = (struct seen){0};
        gathering->zero_id = content_is_zero(content) ? id : gathering->zero_id;
        end_run(gathering);
    }
    struct seen *seen = &gathering->seen[id];
    bool repeats = seen->addresses > 0 && !gathering->is_warming_up;
    seen->place = repeat_tally_add(&gathering->repeats, address, repeats ? seen->place : 0,
                                   now - seen->last_write);
    seen->farthest = repeats ? max_u64(seen->farthest, now - seen->last_write) : seen->farthest;
    seen->repeats += repeats;
    if (entry->value)
        gathering->seen[entry->value].addresses--;
    seen->addresses++;
    seen->writes++;
    seen->last_write = now;
    seen->size = (uint16_t)content_size(content);
    entry->value = id;
    return true;
}

static void note_time(struct gathering *gathering, int64_t time_ns)
{
    for (; time_ns / gathering->bin_ns >= LOAD_BINS; gathering->bin_ns *= 2)
        for (size_t at = 0; at < LOAD_BINS; at++)
            gathering->load[at] =
                2 * at < LOAD_BINS ? gathering->load[2 * at] + gathering->load[2 * at + 1] : 0;
    gathering->load[time_ns / gathering->bin_ns]++;
    gathering->last_ns = time_ns;
}

/* What the warm-up stored stays, but it is no part of the load. */
static void end_warm_up(struct gathering *gathering)
{
    gathering->requests[WRITE] = gathering->blocks[WRITE] = 0;
    gathering->rewrites = gathering->duplicates = gathering->run = 0;
    gathering->sizes = gathering->distances = gathering->runs = (struct spread){0};
}

static bool note_request(struct gathering *gathering, const struct request *request,
                         struct error *error)
{
    if (!address_map_reserve(&gathering->addresses, request->blocks, error))
        return false;
    if (gathering->is_warming_up && request->time_ns != WARM_UP_NS)
        end_warm_up(gathering);
    gathering->is_warming_up = request->time_ns == WARM_UP_NS;
    if (counts_as_request(request) && !gathering->is_warming_up)
        note_time(gathering, request->time_ns);
    gathering->span_ns = max_i64(gathering->span_ns, request->time_ns);
    gathering->requests[request->direction] += !(request->flags & CONTINUES);
    if (request->direction < DIRECTIONS)
        spread_add(&gathering->sizes, request->blocks);
    for (uint32_t at = 0; at < request->blocks; at++) {
        uint64_t address = request->address + at;
        gathering->blocks[request->direction]++;
        if (request->direction == TRIM && !address_map_get(&gathering->addresses, address).value)
            continue;
        struct address_entry *entry = address_map_at(&gathering->addresses, address);
        if (request->direction == READ) {
            gathering->addresses_read += !(entry->stamp & WAS_READ);
            entry->stamp |= WAS_READ;
        } else if (request->direction == TRIM) {
            gathering->seen[entry->value].addresses--;
            entry->value = 0;
        } else if (!note_write(gathering, address, entry, request->content[at], error)) {
            return false;
        }
    }
    return true;
}

static json_t *spread_rows(const struct spread *spread)
{
    json_t *rows = json_array();
    for (int power = 0; power < POWERS - 1; power++)
        if (spread->buckets[power])
            json_array_append_new(rows, json_pack("{sI sI sI}", "from_blocks", 1LL << power,
                                                  "to_blocks", (1LL << power) - 1 + (1LL << power),
                                                  "count", (json_int_t)spread->buckets[power]));
    return rows;
}

static json_t *load_rows(const struct gathering *gathering)
{
    json_t *rows = json_array();
    double width_s = to_seconds(gathering->bin_ns);
    for (int64_t at = 0; at <= gathering->last_ns / gathering->bin_ns; at++)
        json_array_append_new(rows, json_pack("{sf sf}", "from_s", (double)at * width_s, "iops",
                                              (double)gathering->load[at] / width_s));
    return rows;
}

/* Counts the data that the trace leaves. */
static struct savings savings_of(const struct gathering *gathering)
{
    struct savings savings = {0};
    for (uint32_t id = 1; id <= gathering->contents.count; id++) {
        const struct seen *seen = &gathering->seen[id];
        savings.blocks += (double)seen->addresses;
        if (id == gathering->zero_id)
            savings.zero_blocks = (double)seen->addresses;
        else if (seen->addresses > 0)
            savings_add_content(&savings, id, 1, (double)seen->size / MEASURED_BLOCK);
    }
    return savings;
}

static json_t *figures_of(const struct gathering *gathering, const struct savings *savings)
{
    uint64_t logical = (uint64_t)savings->blocks,
             physical = (uint64_t)savings_physical_blocks(savings);
    bool has_sizes = gathering->has_content;
    for (size_t id = 1; id <= gathering->contents.count; id++)
        has_sizes &= gathering->seen[id].size > 0 || id == gathering->zero_id;
    const struct {
        const char *key;
        uint64_t value;
    } counts[] = {
        {"read_requests", gathering->requests[READ]},
        {"write_requests", gathering->requests[WRITE]},
        {"trim_requests", gathering->requests[TRIM]},
        {"flushes", gathering->requests[FLUSH]},
        {"blocks_read", gathering->blocks[READ]},
        {"blocks_written", gathering->blocks[WRITE]},
        {"blocks_trimmed", gathering->blocks[TRIM]},
        {"addresses_read", gathering->addresses_read},
        {"addresses_written", gathering->addresses_written},
        {"contents_written", gathering->contents.count},
        {"logical_blocks", logical},
        {"physical_blocks", physical},
        {"zero_blocks", (uint64_t)savings->zero_blocks},
        {"compressed_bytes", (uint64_t)savings_compressed_bytes(savings)},
    };
    double written = (double)gathering->blocks[WRITE];
    const struct {
        const char *key;
        double value;
    } ratios[] = {
        {"dedup_ratio", (double)logical / (double)physical},
        {"io_redundancy", (double)(gathering->rewrites + gathering->duplicates) / written},
        {"capacity_redundancy", (double)gathering->duplicates / written},
        {"mean_request_blocks", gathering->sizes.sum / gathering->sizes.count},
        {"single_block_share", (double)gathering->sizes.buckets[0] / gathering->sizes.count},
        {"mean_reuse_distance_blocks", gathering->distances.sum / gathering->distances.count},
        {"mean_duplicate_run_blocks", gathering->runs.sum / gathering->runs.count},
        {"mean_iops", (gathering->sizes.count + (double)gathering->requests[TRIM]) /
                          to_seconds(gathering->span_ns)},
    };
    json_t *figures = json_object();
    for (size_t at = 0; at < COUNT_OF(counts); at++)
        json_object_set_new(figures, counts[at].key, json_integer((json_int_t)counts[at].value));
    for (size_t at = 0; at < COUNT_OF(ratios); at++)
        json_object_set_new(figures, ratios[at].key, json_number_or_null(ratios[at].value));
    static const char *const of_content[] = {"contents_written", "logical_blocks",
                                             "physical_blocks",  "zero_blocks",
                                             "io_redundancy",    "capacity_redundancy"};
    for (size_t at = 0; !gathering->has_content && at < COUNT_OF(of_content); at++)
        json_object_set_new(figures, of_content[at], json_null());
    if (!has_sizes)
        json_object_set_new(figures, "compressed_bytes", json_null());
    json_object_update_new(
        figures, json_pack("{so so so so}", "request_sizes", spread_rows(&gathering->sizes),
                           "reuse_distances", spread_rows(&gathering->distances), "duplicate_runs",
                           spread_rows(&gathering->runs), "load", load_rows(gathering)));
    return figures;
}

static json_t *distribution_of(const struct gathering *gathering, struct error *error)
{
    size_t count = gathering->contents.count;
    uint64_t *writes = memory_alloc(count + 1, sizeof *writes, error);
    if (!writes)
        return NULL;
    for (size_t at = 0; at < count; at++)
        writes[at] = gathering->seen[at + 1].writes;
    sort_words(writes, count);
    json_t *rows = json_array();
    for (size_t from = 0, to = 0; from < count; from = to) {
        while (to < count && writes[to] == writes[from])
            to++;
        json_array_append_new(
            rows, json_pack("[II]", (json_int_t)writes[from] - 1, (json_int_t)(to - from)));
    }
    free(writes);
    return rows;
}

static json_t *repeats_of(struct gathering *gathering)
{
    for (const struct seen *seen = gathering->seen + 1;
         seen <= gathering->seen + gathering->contents.count; seen++)
        if (seen->repeats > 0 && seen->addresses > 1)
            repeat_tally_add_lasting(&gathering->repeats, seen->farthest,
                                     min_u64(seen->repeats, seen->addresses - 1));
    return repeat_tally_classes(&gathering->repeats, (double)gathering->blocks[WRITE]);
}

bool trace_stats_gather(struct trace_stats *stats, struct source *source, bool trusts_content,
                        struct error *error)
{
    struct gathering gathering = {.bin_ns = MILLISECOND, .seen_capacity = 1};
    gathering.seen = memory_alloc(1, sizeof *gathering.seen, error);
    struct batch batch;
    bool ok = gathering.seen != NULL;
    while (ok && (ok = source->ops->read(source, 0, &batch, error)) && batch.count > 0) {
        gathering.has_content = trusts_content || trace_has_content(source);
        for (size_t at = 0; ok && at < batch.count; at++)
            ok = note_request(&gathering, &batch.requests[at], error);
    }
    end_run(&gathering);
    struct savings savings = savings_of(&gathering);
    *stats = ok ? (struct trace_stats){savings, figures_of(&gathering, &savings),
                                       distribution_of(&gathering, error), repeats_of(&gathering)}
                : (struct trace_stats){0};
    key_table_release(&gathering.contents);
    address_map_release(&gathering.addresses);
    free(gathering.seen);
    return !error->kind;
}

void trace_stats_release(struct trace_stats *stats)
{
    json_decref(stats->figures);
    json_decref(stats->distribution);
    json_decref(stats->repeats);
}

void trace_stats_write_distribution(const struct trace_stats *stats, FILE *file)
{
    size_t at;
    json_t *row;
    json_array_foreach (stats->distribution, at, row)
        fprintf(file, "%lld %lld\n", json_integer_value(json_array_get(row, 0)),
                json_integer_value(json_array_get(row, 1)));
}

/* The figure within the generator's bounds. One that does not apply becomes the least. */
static double within(const json_t *figures, const char *key, double least, double most)
{
    return fmin(fmax(number_at(figures, key), least), most);
}

json_t *trace_stats_profile(const struct trace_stats *stats, int64_t block_size)
{
    const json_t *figures = stats->figures;
    double size = (double)block_size, duplicates = within(figures, "capacity_redundancy", 0, 1);
    /* The twin has no trims. */
    double transfers = number_at(figures, "read_requests") + number_at(figures, "write_requests");
    double iops = number_at(figures, "mean_iops") * transfers /
                  (transfers + number_at(figures, "trim_requests"));
    /* The repeats are of data that was still stored, so the twin gets room to overwrite little. */
    double span = fmin(SPARSENESS * number_at(figures, "blocks_written") +
                           number_at(figures, "addresses_read"),
                       0x1p50 / size);
    return json_pack(
        "{ss sI s{sI sI ss s{sb sf sf sf sf sf sO} s[{sI sI sf}]}}", "label",
        "synthetic, like a trace", "block_size", (json_int_t)block_size, "workload", "span",
        llround(fmax(span, 1) * size), "request_size",
        llround(within(figures, "mean_request_blocks", 1, INFINITY) * size), "pacing", "open",
        "locality", "enabled", true, "small_share", within(figures, "single_block_share", 0, 1),
        "rewrite_share", fmax(0, within(figures, "io_redundancy", 0, 0.999999) - duplicates),
        "duplicate_share", duplicates, "run_length",
        within(figures, "mean_duplicate_run_blocks", 1, 1e6), "distance",
        within(figures, "mean_reuse_distance_blocks", 1, 1e7), "repeats", stats->repeats, "phases",
        "write", llround(number_at(figures, "blocks_written") * size), "read",
        llround(number_at(figures, "blocks_read") * size), "rate_iops",
        fmin(fmax(iops, 1e-3), 1e9));
}

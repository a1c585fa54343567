#include "advise/inputs.h"

#include "advise/census/sketch.h"
#include "advise/census/sources.h"
#include "base/memory.h"
#include "config/json_file.h"

#include <stdlib.h>

/* The earlier census is held beside the present one, so it gets this many times less memory. */
enum { EARLIER_CENSUS_DIVISOR = 4 };

/* NOLINTBEGIN(bugprone-macro-parentheses): `sketch` is a name that the macro declares. */
#define FOR_EACH_SKETCH(sketch, inputs)                                                            \
    for (struct sketch_input *sketch = (inputs)->sketches;                                         \
         sketch < (inputs)->sketches + (inputs)->sketch_count; sketch++)
/* NOLINTEND(bugprone-macro-parentheses) */

bool inputs_open_sketches(struct advice_inputs *inputs, struct trace_files paths, uint64_t seed,
                          struct error *error)
{
    if (!(inputs->sketches = memory_alloc(paths.count + 1, sizeof *inputs->sketches, error)))
        return false;
    for (size_t at = 0; at < paths.count && !error->kind; at++) {
        /* With a share of 0, the census keeps no contents. */
        struct census *census = census_create(0, seed, error);
        if (census && sketch_merge(census, paths.paths[at], error))
            inputs->sketches[inputs->sketch_count++] =
                (struct sketch_input){paths.paths[at], json_incref(census->sources),
                                      census->read_share, .hashes_sizes = census->hashes_sizes};
        census_destroy(census);
    }
    return !error->kind;
}

static bool check_separate(const json_t *sources, const json_t *others, const char *name,
                           const char *other_name, struct error *error)
{
    const json_t *common = first_related(others, sources);
    if (!common)
        return true;
    json_t *data = source_name(common);
    error_set(error, ERROR_INPUT,
              "%s and %s have data in common (%s). Counted twice, that would pass for duplicates, "
              "so leave one out. To count as two dates, scans need the same paths and --exclude. "
              "If they are of two hosts that only look alike, give --separate",
              name, other_name, data ? json_string_value(data) : "");
    json_decref(data);
    return false;
}

bool inputs_relate(struct advice_inputs *inputs, struct error *error)
{
    if (inputs->are_all_separate)
        return true;
    json_t *all = json_array();
    json_array_extend(all, inputs->scan);
    FOR_EACH_SKETCH (sketch, inputs)
        json_array_extend(all, sketch->sources);
    FOR_EACH_SKETCH (sketch, inputs)
        sketch->is_outdated = are_all_outdated(sketch->sources, all);
    bool is_scan_outdated = are_all_outdated(inputs->scan, all);
    json_decref(all);
    if (is_scan_outdated)
        return fail_input(
            error,
            "the files to be scanned are an older state of a sketch's folders, as a snapshot would "
            "be. To measure growth, save a sketch of them with --save, and give the two sketches");
    FOR_EACH_SKETCH (sketch, inputs) {
        if (sketch->is_outdated)
            continue;
        check_separate(sketch->sources, inputs->scan, sketch->path, "the files to be scanned",
                       error);
        for (const struct sketch_input *other = inputs->sketches; other < sketch; other++)
            if (!other->is_outdated)
                check_separate(other->sources, sketch->sources, other->path, sketch->path, error);
    }
    return !error->kind;
}

/* Traces of the same host name and path share their addresses, so one would overwrite the other. */
static bool check_among_traces(const json_t *sources, struct error *error)
{
    for (size_t at = 0; at < json_array_size(sources); at++) {
        for (size_t earlier = 0; earlier < at; earlier++) {
            const json_t *one = json_array_get(sources, earlier),
                         *other = json_array_get(sources, at);
            if (!json_object_get(one, "place") || !json_object_get(other, "place"))
                continue;
            bool is_related = kinship_of(one, other) != SEPARATE_DATA;
            if (is_related ||
                json_equal(json_object_get(one, "volumes"), json_object_get(other, "volumes")))
                return fail_input(error,
                                  "two of the traces %s. Leave one out, or save a sketch of each "
                                  "with --save, and give those",
                                  is_related
                                      ? "have data in common, which would pass for duplicates"
                                      : "are of the same host name and path");
        }
    }
    return true;
}

bool inputs_check_traces(const struct advice_inputs *inputs, const json_t *sources,
                         struct error *error)
{
    if (!check_among_traces(sources, error) || inputs->are_all_separate)
        return !error->kind;
    check_separate(sources, inputs->scan, "a trace", "the files to be scanned", error);
    FOR_EACH_SKETCH (sketch, inputs)
        if (!sketch->is_outdated)
            check_separate(sketch->sources, sources, sketch->path, "a trace", error);
    return !error->kind;
}

bool inputs_check_shares(const struct advice_inputs *inputs, double share, struct error *error)
{
    double largest = share;
    FOR_EACH_SKETCH (sketch, inputs)
        largest = sketch->is_outdated ? largest : fmax(largest, sketch->read_share);
    FOR_EACH_SKETCH (sketch, inputs) {
        if (!sketch->is_outdated && (sketch->read_share != largest || share < largest))
            return fail_input(
                error,
                "%s has %.6g%% of its data, and the inputs must all have the same "
                "share. Scan each that has another share again, with --read-share %.6g%% and no "
                "--time-limit. That reads only what its earlier scan did not",
                sketch->path, 100 * sketch->read_share, ceil(1e3 * largest - 1e-6) / 10);
    }
    return true;
}

bool inputs_have_current_sketch(const struct advice_inputs *inputs)
{
    bool has_one = false;
    FOR_EACH_SKETCH (sketch, inputs)
        has_one |= !sketch->is_outdated;
    return has_one;
}

bool inputs_hash_sizes(const struct advice_inputs *inputs)
{
    bool hashes_sizes = false;
    FOR_EACH_SKETCH (sketch, inputs)
        hashes_sizes |= !sketch->is_outdated && sketch->hashes_sizes;
    return hashes_sizes;
}

bool inputs_merge(const struct advice_inputs *inputs, struct census *census, struct error *error)
{
    bool has_kind[2] = {false, false};
    has_kind[census->hashes_sizes] = census->group_count > 0;
    FOR_EACH_SKETCH (sketch, inputs) {
        if (!sketch->is_outdated && !sketch_merge(census, sketch->path, error))
            return false;
        has_kind[sketch->hashes_sizes] |= !sketch->is_outdated;
    }
    if (has_kind[false] && has_kind[true])
        json_array_append_new(census->sources,
                              json_pack("{s[s]}", "warnings",
                                        "a sketch from an earlier version was merged with a newer "
                                        "one. Their hashes differ, so duplicates between the two "
                                        "are not seen; scan the older data again to find them"));
    return true;
}

/* Of two sketches with the same time, the one that was given last counts as the earlier. */
static bool is_earlier(const struct sketch_input *one, const struct sketch_input *other)
{
    double time = latest_time_of(one->sources), other_time = latest_time_of(other->sources);
    return time == other_time ? one > other : time < other_time;
}

/* Returns the latest outdated sketch that is earlier than `later`, which may be NULL. */
static const struct sketch_input *latest_before(const struct advice_inputs *inputs,
                                                const struct sketch_input *later)
{
    const struct sketch_input *latest = NULL;
    FOR_EACH_SKETCH (sketch, inputs)
        if (sketch->is_outdated && (!later || is_earlier(sketch, later)) &&
            (!latest || is_earlier(latest, sketch)))
            latest = sketch;
    return latest;
}

struct census *inputs_earlier_census(const struct advice_inputs *inputs,
                                     const struct census *present, json_t *warnings,
                                     struct error *error)
{
    const struct sketch_input *sketch = latest_before(inputs, NULL);
    struct census *earlier = sketch ? census_create(1, present->seed, error) : NULL;
    if (!earlier)
        return NULL;
    census_shrink(earlier, EARLIER_CENSUS_DIVISOR);
    for (; sketch && !error->kind; sketch = latest_before(inputs, sketch)) {
        bool is_used = !first_related(earlier->sources, sketch->sources) &&
                       (earlier->group_count == 0 || earlier->read_share == sketch->read_share);
        json_append_format(warnings,
                           "%s is an earlier scan of the same folders as another input, so its "
                           "data does not count%s. If it is of another host, give --separate",
                           sketch->path, is_used ? ", and serves only to measure growth" : "");
        if (is_used)
            sketch_merge(earlier, sketch->path, error);
    }
    if (json_array_size(earlier->sources) == json_array_size(present->sources) && !error->kind)
        return earlier;
    json_append_format(
        warnings,
        "only some of the data has an earlier scan, so growth is projected from the newest files");
    census_destroy(earlier);
    return NULL;
}

void inputs_release(struct advice_inputs *inputs)
{
    FOR_EACH_SKETCH (sketch, inputs)
        json_decref(sketch->sources);
    free(inputs->sketches);
    json_decref(inputs->scan);
}

#include "workload/streams.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "files/embedded.h"
#include "tables/key_table.h"
#include "workload/generator/generator.h"
#include "workload/timeline.h"
#include "workload/trace/trace.h"

#include <stdlib.h>
#include <string.h>

#define WORKLOAD_BUILT_IN "configs/workloads/%s.json"

struct stream_options {
    const char *name, *trace, *like;
    const json_t *workload;
    double peak_iops;
    int64_t start_ns, stop_ns, copies, stagger_ns, rotate_ns;
    double overlap;
    bool nodedup;
};

#define FIELD(name) offsetof(struct stream_options, name)
const struct hiods_option stream_options[] = {
    {"name", HIODS_TEXT, FIELD(name), .help = "Its name in the results."},
    {"trace", HIODS_FILE, FIELD(trace), .help = "A trace. If null, the stream is generated."},
    {"like", HIODS_FILE, FIELD(like), .built_in = WORKLOAD_BUILT_IN,
     .help = "A config, or a built-in workload, to take the `workload` keys from."},
    {"workload", HIODS_OBJECT, FIELD(workload), .items = generator_options,
     .help = "`workload` keys for this stream alone, on top of the config's and those of `like`."},
    {"peak_iops", HIODS_REAL, FIELD(peak_iops), "1000", .min = 1e-3, .max = 1e9, .unit = "ops/s",
     .help = "The rate of a phase that has none, since streams are merged by time."},
    {"start", HIODS_DURATION, FIELD(start_ns), "0", .max = 3650.0 * DAY, .help = "When it joins."},
    {"stop", HIODS_DURATION, FIELD(stop_ns), .max = 3650.0 * DAY,
     .help = "When it quits, if it has not ended by then."},
    {"copies", HIODS_INTEGER, FIELD(copies), "1", .min = 1, .max = MAX_STREAMS,
     .help = "Clone it into this many VMs, which make the same requests."},
    {"stagger", HIODS_DURATION, FIELD(stagger_ns), "0", .max = DAY,
     .help = "Each clone starts this long after the one before."},
    {"rotate", HIODS_DURATION, FIELD(rotate_ns), "0", .max = 3650.0 * DAY,
     .help = "Each clone begins this much further into the workload than the one before, and plays "
             "what it skipped last."},
    {"overlap", HIODS_REAL, FIELD(overlap), "0", .max = 1,
     .help =
         "The share of distinct contents that all clones have in common. The rest is their own."},
    {"nodedup", HIODS_BOOLEAN, FIELD(nodedup), "false",
     .help = "Mark it as poorly deduplicable: its writes get the NODEDUP hint."},
    {0},
};

const json_t *streams_of(const struct config *config)
{
    const json_t *items = config_value(config, STREAMS_KEY);
    return json_is_array(items) ? items : NULL;
}

void streams_read_options(const struct config *config, size_t stream,
                          const struct hiods_option *table, void *out)
{
    const json_t *items = streams_of(config);
    for (size_t item = 0; item < json_array_size(items); item++) {
        struct stream_options options;
        options_read(stream_options, json_array_get(items, item), &options);
        if (stream < (size_t)options.copies) {
            options_read(table, json_array_get(items, item), out);
            return;
        }
        stream -= (size_t)options.copies;
    }
}

const char *streams_file_at(const struct config *config, size_t at)
{
    const json_t *items = streams_of(config);
    for (size_t item = 0; item < json_array_size(items); item++) {
        struct stream_options options;
        options_read(stream_options, json_array_get(items, item), &options);
        if (options.trace && at-- == 0)
            return options.trace;
        if (options.like && at-- == 0)
            return options.like;
    }
    return NULL;
}

struct stream {
    struct config *config;
    const char *trace;
    struct source *source;
    struct timeline timeline;
    struct request next;
    int64_t start_ns, stop_ns;
    /* A rotated clone first plays what lies from `rotation_ns` on, and then, shifted, what lay
     * before. */
    int64_t rotation_ns, shift_ns;
    bool has_wrapped;
    double peak_iops;
    size_t item;
    double overlap;
    uint64_t common_salt, own_salt;
    uint8_t flags;
    char name[80];
};

struct mixer {
    struct source source;
    size_t count;
    const atomic_bool *stop;
    struct key_table
        contents; /* A content's note says whether the clones of its item have it in common. */
    struct stream streams[MAX_STREAMS];
    int64_t due_ns[MAX_STREAMS]; /* of each stream's next request, or NEVER */
    struct batch_buffer batch;
};

static bool open_stream(const struct mixer *mixer, struct stream *stream, struct error *error)
{
    timeline_release(&stream->timeline);
    source_destroy(stream->source);
    stream->timeline = (struct timeline){0};
    stream->source = stream->trace ? trace_open((struct trace_files){&stream->trace, 1},
                                                stream->config, mixer->stop, error)
                                   : generator_open(stream->config, error);
    return stream->source &&
           timeline_init(&stream->timeline, stream->source, stream->peak_iops, error);
}

static bool next_of_stream(const struct mixer *mixer, struct stream *stream, struct error *error)
{
    struct request *next = &stream->next;
    for (;;) {
        if (timeline_next(&stream->timeline, next, error)) {
            if (next->time_ns == WARM_UP_NS
                    ? !stream->has_wrapped
                    : (next->time_ns < stream->rotation_ns) == stream->has_wrapped)
                break;
            if (stream->has_wrapped && next->time_ns != WARM_UP_NS)
                return false;
            continue;
        }
        if (error->kind || stream->has_wrapped || stream->rotation_ns == 0)
            return false;
        stream->has_wrapped = true;
        stream->shift_ns = max_i64(0, stream->timeline.phase_end_ns - stream->rotation_ns);
        if (!open_stream(mixer, stream, error))
            return false;
    }
    next->time_ns += next->time_ns == WARM_UP_NS ? 0 : stream->shift_ns;
    return true;
}

/* Multiples of this spread evenly over the 64-bit numbers. */
#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

/* A content goes by the neighbourhood in which it first appears, so that a run is common as a
 * whole. */
static bool is_common(struct mixer *mixer, const struct stream *stream, struct fingerprint content,
                      uint64_t address, struct error *error)
{
    enum { NEIGHBOURHOOD_BITS = 6 };
    if (stream->overlap == 0 || stream->overlap == 1)
        return stream->overlap == 1;
    uint64_t key = fingerprint_hash(content) + stream->item;
    uint32_t id = key_find(&mixer->contents, key);
    if (!id && (id = key_add(&mixer->contents, key, error)))
        mixer->contents.links.all[id].note = (double)(((address >> NEIGHBOURHOOD_BITS) + 1) *
                                                      GOLDEN_RATIO) < stream->overlap * 0x1p64;
    return id && mixer->contents.links.all[id].note;
}

static bool advance(struct mixer *mixer, size_t number, struct error *error)
{
    struct stream *stream = &mixer->streams[number];
    bool more = next_of_stream(mixer, stream, error) &&
                stream->start_ns + stream->next.time_ns < stream->stop_ns;
    mixer->due_ns[number] = !more ? NEVER
                            : stream->next.time_ns == WARM_UP_NS
                                ? WARM_UP_NS
                                : stream->start_ns + stream->next.time_ns;
    if (more && stream->next.address >> ADDRESS_BLOCK_BITS >= MAX_VOLUMES / MAX_STREAMS)
        error_set(error, ERROR_INPUT, "it has more volumes than a stream's limit of %d",
                  MAX_VOLUMES / MAX_STREAMS);
    return !error->kind || fail_within(error, "stream \"%s\"", stream->name);
}

static uint64_t mixed_address(uint64_t address, size_t number)
{
    return ((address >> ADDRESS_BLOCK_BITS) * MAX_STREAMS + number) << ADDRESS_BLOCK_BITS |
           block_of(address);
}

/* Only a trace has notes, and it has one lane. */
static void take_notes(struct mixer *mixer, size_t number)
{
    struct data_notes *notes = &mixer->streams[number].timeline.lanes[0].notes;
    for (; notes->count > 0; notes->count--) {
        struct data_note *note = &mixer->batch.notes[mixer->batch.note_count++];
        *note = *notes->all++;
        note->address = mixed_address(note->address, number);
    }
}

static bool take_request(struct mixer *mixer, size_t number, struct error *error)
{
    const struct stream *stream = &mixer->streams[number];
    struct batch_buffer *batch = &mixer->batch;
    struct request *request = &batch->requests[batch->count++];
    take_notes(mixer, number);
    *request = stream->next;
    request->time_ns = mixer->due_ns[number];
    request->address = mixed_address(request->address, number);
    request->process = (uint16_t)(request->process + number);
    request->content = &batch->contents[batch->content_count];
    for (uint32_t at = 0; request->direction == WRITE && at < request->blocks; at++) {
        struct fingerprint content = stream->next.content[at];
        bool common = is_common(mixer, stream, content, stream->next.address + at, error);
        content.high ^= content_is_zero(content) ? 0
                        : common                 ? stream->common_salt
                                                 : stream->own_salt;
        batch->contents[batch->content_count++] = content;
    }
    request->flags |= request->direction == WRITE ? stream->flags : 0;
    bool ok = advance(mixer, number, error);
    request->flags |= mixer->due_ns[number] == NEVER ? STREAM_ENDS : 0;
    return ok;
}

static bool read_batch(struct source *source, size_t lane, struct batch *batch, struct error *error)
{
    (void)lane;
    struct mixer *mixer = (struct mixer *)source;
    mixer->batch.count = mixer->batch.content_count = mixer->batch.note_count = 0;
    while (!batch_is_full(&mixer->batch)) {
        size_t first = 0;
        for (size_t number = 1; number < mixer->count; number++)
            first = mixer->due_ns[number] < mixer->due_ns[first] ? number : first;
        if (mixer->due_ns[first] == NEVER)
            break;
        if (!take_request(mixer, first, error))
            return false;
    }
    *batch = batch_in(&mixer->batch);
    return true;
}

static double progress(const struct source *source)
{
    const struct mixer *mixer = (const struct mixer *)source;
    double sum = 0;
    for (size_t number = 0; number < mixer->count; number++) {
        const struct stream *stream = &mixer->streams[number];
        sum += stream->has_wrapped ? 1 : stream->source->ops->progress(stream->source);
    }
    return sum / (double)mixer->count;
}

static json_t *describe(struct source *source, json_t *warnings)
{
    struct mixer *mixer = (struct mixer *)source;
    json_t *streams = json_array(), *files = json_array();
    for (size_t number = 0; number < mixer->count; number++) {
        const struct stream *stream = &mixer->streams[number];
        json_t *own = stream->source ? stream->source->ops->describe(stream->source, warnings)
                                     : json_object();
        json_array_extend(files, json_object_get(own, "files"));
        json_object_set_new(own, "name", json_text(stream->name));
        json_array_append_new(streams, own);
    }
    return json_pack("{ss so so}", "kind", "streams", "streams", streams, "files", files);
}

static void destroy(struct source *source)
{
    struct mixer *mixer = (struct mixer *)source;
    for (struct stream *stream = mixer->streams; stream < mixer->streams + mixer->count; stream++) {
        timeline_release(&stream->timeline);
        source_destroy(stream->source);
        config_destroy(stream->config);
    }
    key_table_release(&mixer->contents);
    free(mixer);
}

static struct config *config_of(const struct config *whole, const struct stream_options *options,
                                size_t item, struct error *error)
{
    struct config *config = config_copy(whole, error);
    const char *built_in = options->like ? embedded_text(WORKLOAD_BUILT_IN, options->like) : NULL;
    char *own =
        json_is_object(options->workload) ? json_dumps(options->workload, JSON_STYLE) : NULL;
    double seed = (double)(scramble((uint64_t)config_general(whole).seed + (item << 53)) >> 11);
    bool ok =
        config &&
        (!options->like || (built_in ? config_load_text(config, built_in, options->like, error)
                                     : config_load_file(config, options->like, error))) &&
        (!own || config_set(config, "workload", own, error)) &&
        config_set_number(config, "block_size", (double)config_general(whole).block_size, error) &&
        config_set_number(config, "seed", seed, error);
    free(own);
    if (ok)
        return config;
    config_destroy(config);
    return NULL;
}

/* A trace's digests mean the same in every stream. Each generator's contents are its own. */
static bool add_stream(struct mixer *mixer, const struct config *config,
                       const struct stream_options *options, size_t item, int64_t copy,
                       struct error *error)
{
    if (mixer->count == MAX_STREAMS)
        return fail_input(error, "more streams, clones included, than the limit of %d",
                          MAX_STREAMS);
    size_t number = mixer->count++;
    struct stream *stream = &mixer->streams[number];
    *stream = (struct stream){
        .config = config_of(config, options, item, error),
        .start_ns = options->start_ns + copy * options->stagger_ns,
        .stop_ns = options->stop_ns == UNSET ? NEVER : options->stop_ns,
        .rotation_ns = copy * min_i64(options->rotate_ns, NEVER / 2 / MAX_STREAMS),
        .peak_iops = options->peak_iops,
        .item = item,
        .overlap = options->copies > 1 ? options->overlap : 1,
        .common_salt = options->trace ? 0 : scramble(item + 1),
        .own_salt = scramble(MAX_STREAMS + number + 1),
        .flags = options->nodedup ? HINT_NODEDUP : 0,
    };
    if (!stream->config)
        return false;
    const char *name = options->name    ? options->name
                       : options->trace ? options->trace
                                        : options->like;
    name = !name                                  ? "generated"
           : !options->name && strrchr(name, '/') ? strrchr(name, '/') + 1
                                                  : name;
    snprintf(stream->name, sizeof stream->name, options->copies > 1 ? "%.64s %d" : "%.64s", name,
             (int)copy + 1);
    /* A rotated clone opens its trace again, and by then only its own copy of the config is left.
     */
    stream->trace =
        options->trace ? text_at(json_array_get(streams_of(stream->config), item), "trace") : NULL;
    stream->shift_ns = -stream->rotation_ns;
    return open_stream(mixer, stream, error) && advance(mixer, number, error);
}

static const struct source_ops mixer_ops = {trace_next_phase, read_batch, progress, describe,
                                            destroy};

struct source *streams_open(const struct config *config, const atomic_bool *stop,
                            struct error *error)
{
    struct mixer *mixer = memory_alloc(1, sizeof *mixer, error);
    if (!mixer)
        return NULL;
    mixer->source = (struct source){&mixer_ops, .lanes = 1, .open_loop = true};
    mixer->stop = stop;
    const json_t *items = streams_of(config);
    for (size_t item = 0; item < json_array_size(items); item++) {
        struct stream_options options;
        options_read(stream_options, json_array_get(items, item), &options);
        for (int64_t copy = 0; copy < options.copies; copy++) {
            if (!add_stream(mixer, config, &options, item, copy, error)) {
                error_prefix(error, "streams: item %zu", item);
                destroy(&mixer->source);
                return NULL;
            }
        }
    }
    mixer->source.streams = mixer->count;
    return &mixer->source;
}

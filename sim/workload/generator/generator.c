#include "workload/generator/generator.h"

#include "base/memory.h"
#include "workload/generator/process.h"

#include <math.h>
#include <stdlib.h>

static const char *const access_names[] = {"sequential", "uniform", "hotspot", NULL};
static const char *const pacing_names[] = {"sleep", "even", "open", NULL};

#define FIELD(name) offsetof(struct generator_options, name)
const struct hiods_option generator_options[] = {
    {CONTENT_KEY, HIODS_FILE, FIELD(content), "kernels", .built_in = CONTENT_BUILT_IN,
     .help = "`highperf`, `kernels`, `personalfiles`, `unique`, `identical`, or the path of a "
             "DEDISbench distribution."},
    {"workload.access", HIODS_CHOICE, FIELD(access), "uniform", .choices = access_names,
     .help = "How addresses are chosen. `hotspot` is TPC-C's NURand."},
    {"workload.span", HIODS_BYTES, FIELD(span), "64GiB", .min = 512, .max = 1024 * TIB,
     .help = "The size of the address space."},
    {"workload.request_size", HIODS_BYTES, FIELD(request_size), .min = 512, .max = 32 * MIB,
     .help = "The size of each request, or with locality its mean. If null: one block."},
    {"workload.processes", HIODS_INTEGER, FIELD(processes), "1", .min = 1, .max = 1024,
     .help = "Processes, each with an equal slice of the span."},
    {"workload.prepopulate", HIODS_BOOLEAN, FIELD(prepopulate), "false",
     .help = "Write the whole span once, in order, before anything is measured."},
    {"workload.pacing", HIODS_CHOICE, FIELD(pacing), "sleep", .choices = pacing_names,
     .help = "At a nominal rate: sleep whenever ahead, as DEDISbench does, space evenly, or keep "
             "to the times in an open loop."},
    {"workload.sleep", HIODS_DURATION, FIELD(sleep_ns), "4ms", .min = 1, .max = DAY,
     .help = "The length of that sleep."},
    {"cpu.generate", HIODS_DURATION, FIELD(think_ns), "0", .max = DAY,
     .help = "The time that a generator's process takes to make up each block that it writes."},
    {"workload.phases", HIODS_LIST, FIELD(phases), "[{\"write\": \"1GiB\"}]", .max = 10000,
     .items = phase_options, .help = "The phases, run one after another."},
    {0},
};

struct generator_options generator_options_of(const struct config *config)
{
    struct generator_options options;
    config_read(config, generator_options, &options);
    return options;
}

struct generator {
    struct source source;
    struct generator_options options;
    struct content content;
    struct content_map written;
    struct process_shape shape;
    struct process *processes;
    struct phases phases;
    int64_t place_size;   /* the bytes between one request's place and the next */
    int64_t request_size; /* the same, except with locality, where it is their mean size */
    double requests_so_far;
};

static bool next_phase(struct source *source, struct phase *phase)
{
    struct generator *generator = (struct generator *)source;
    const struct generator_options *options = &generator->options;
    if (source->phases_begun == generator->phases.count)
        return false;
    bool populates = options->prepopulate && source->phases_begun == 0;
    const struct phase_options *set = &generator->phases.all[source->phases_begun++];
    for (size_t at = 0; at < source->lanes; at++)
        process_begin_phase(&generator->processes[at], set,
                            populates ? generator->place_size : generator->request_size,
                            (enum access)options->access, populates);
    enum pacing pacing = isnan(set->rate_iops) ? PACING_NONE : (enum pacing)options->pacing;
    *phase = (struct phase){
        .pacing = pacing,
        .sleep_ns = options->sleep_ns,
        .think_ns = options->think_ns,
        .duration_ns = set->duration_ns == UNSET ? NEVER : set->duration_ns,
        .idle = set->bytes[WRITE] + set->bytes[READ] + set->bytes[TRIM] + set->copy_bytes == 0,
        .populates = populates,
        .recorded = pacing == PACING_OPEN,
        .rate_iops = set->rate_iops,
        .target_iops = set->target_iops,
    };
    return true;
}

static bool read_batch(struct source *source, size_t lane, struct batch *batch, struct error *error)
{
    struct generator *generator = (struct generator *)source;
    bool ok = process_fill(&generator->processes[lane], batch, error);
    generator->requests_so_far += ok ? (double)batch->count : 0;
    return ok;
}

static double progress(const struct source *source)
{
    const struct generator *generator = (const struct generator *)source;
    return generator->requests_so_far / generator->phases.requests;
}

static json_t *describe(struct source *source, json_t *warnings)
{
    (void)source, (void)warnings;
    return json_pack("{ss}", "kind", "generator");
}

static void destroy(struct source *source)
{
    struct generator *generator = (struct generator *)source;
    for (size_t at = 0; generator->processes && at < source->lanes; at++)
        process_release(&generator->processes[at]);
    content_release(&generator->content);
    content_map_release(&generator->written);
    free(generator->processes);
    free(generator->phases.all);
    free(generator);
}

/* A request is a whole number of blocks, or a whole fraction of one. */
static void choose_shape(struct generator *generator, const struct config *config)
{
    const struct generator_options *options = &generator->options;
    int64_t block_size = config_general(config).block_size;
    int64_t wanted = options->request_size == UNSET ? block_size : options->request_size;
    generator->shape = (struct process_shape){
        .content = &generator->content,
        .count = generator->source.lanes,
        .request_blocks = (uint32_t)requests_in(wanted, block_size),
        .parts = power_of_two_at_least((size_t)(block_size / wanted) + 1) / 2,
        .mean_blocks = (double)wanted / (double)block_size,
    };
    struct process_shape *shape = &generator->shape;
    shape->parts = max_u64(1, shape->parts);
    generator->place_size = shape->request_blocks * block_size / (int64_t)shape->parts;
    generator->request_size =
        locality_is_enabled(config) ? max_i64(wanted, block_size) : generator->place_size;
    shape->span = (uint64_t)(options->span / generator->place_size);
}

static bool prepare(struct generator *generator, const struct config *config, struct error *error)
{
    const struct generator_options *options = &generator->options;
    struct process_shape *shape = &generator->shape;
    choose_shape(generator, config);
    if (shape->span < shape->count)
        return fail_input(error, "workload.span: expected at least a request for each process");
    if (generator->source.open_loop && shape->count > 1)
        return fail_input(error, "workload.processes: an open loop has one");
    if (!phases_read(&generator->phases, options->phases,
                     options->prepopulate ? (int64_t)shape->span * generator->place_size : 0,
                     generator->request_size, error))
        return false;
    if (!content_load(&generator->content, options->content, error))
        return fail_within(error, "workload.content");
    shape->written = generator->phases.any_copies ? &generator->written : NULL;
    generator->processes = memory_alloc(shape->count, sizeof *generator->processes, error);
    for (size_t at = 0; generator->processes && at < shape->count; at++)
        if (!process_init(&generator->processes[at], shape, at, config, error))
            return false;
    return generator->processes != NULL;
}

static const struct source_ops generator_ops = {next_phase, read_batch, progress, describe,
                                                destroy};

struct source *generator_open(const struct config *config, struct error *error)
{
    struct generator *generator = memory_alloc(1, sizeof *generator, error);
    if (!generator)
        return NULL;
    generator->options = generator_options_of(config);
    generator->source =
        (struct source){&generator_ops, .lanes = (size_t)generator->options.processes,
                        .open_loop = generator->options.pacing == PACING_OPEN};
    if (prepare(generator, config, error))
        return &generator->source;
    destroy(&generator->source);
    return NULL;
}

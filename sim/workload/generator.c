#include "workload/generator.h"

#include "kernel/memory.h"
#include "workload/content.h"

#include <math.h>
#include <stdlib.h>

enum { LANE_BATCH = 1024 };
enum access { ACCESS_SEQUENTIAL, ACCESS_UNIFORM, ACCESS_HOTSPOT };

static const char *const access_names[] = {"sequential", "uniform", "hotspot", NULL};
static const char *const pacing_names[] = {"sleep", "even", NULL};

struct phase_options {
    int64_t bytes[DIRECTIONS];
    double rate_iops, target_iops;
    int64_t duration_ns;
};

struct generator_options {
    const char *content;
    int access;
    int64_t span, processes, request_size;
    bool prepopulate;
    int pacing;
    int64_t sleep_ns, think_ns;
    const json_t *phases;
};

#define PHASE(name) offsetof(struct phase_options, name)
static const struct option phase_options[] = {
    {"write", OPTION_BYTES, PHASE(bytes[WRITE]), "0", .max = 1024 * TIB,
     .help = "How much to write."},
    {"read", OPTION_BYTES, PHASE(bytes[READ]), "0", .max = 1024 * TIB,
     .help = "How much to read. In a phase that also writes, half the processes read."},
    {"rate_iops", OPTION_REAL, PHASE(rate_iops), .min = 1e-3, .max = 1e9, .unit = "ops/s",
     .help = "The nominal rate of all processes together. If null: peak load."},
    {"target_iops", OPTION_REAL, PHASE(target_iops), .min = 1e-3, .max = 1e9, .unit = "ops/s",
     .help = "The goal in this phase. It overrides `controller.target_iops`."},
    {"duration", OPTION_DURATION, PHASE(duration_ns), .min = 1, .max = 365.0 * DAY,
     .help = "Ends the phase at this time. With nothing to write or read, the phase is a pause."},
    {0},
};

#define FIELD(name) offsetof(struct generator_options, name)
const struct option generator_options[] = {
    {"workload.content", OPTION_FILE, FIELD(content), "kernels", .built_in = CONTENT_BUILT_IN,
     .help = "`highperf`, `kernels`, `personalfiles`, or the path of a DEDISbench distribution."},
    {"workload.access", OPTION_CHOICE, FIELD(access), "uniform", .choices = access_names,
     .help = "How addresses are chosen. `hotspot` is TPC-C's NURand."},
    {"workload.span", OPTION_BYTES, FIELD(span), "64GiB", .min = 512, .max = 1024 * TIB,
     .help = "The size of the address space."},
    {"workload.request_size", OPTION_BYTES, FIELD(request_size), .min = 512, .max = 32 * MIB,
     .help = "The size of each request. If null: one block."},
    {"workload.processes", OPTION_INTEGER, FIELD(processes), "1", .min = 1, .max = 1024,
     .help = "Processes, each with an equal slice of the span."},
    {"workload.prepopulate", OPTION_BOOLEAN, FIELD(prepopulate), "false",
     .help = "Write the whole span once, in order, before anything is measured."},
    {"workload.pacing", OPTION_CHOICE, FIELD(pacing), "sleep", .choices = pacing_names,
     .help = "At a nominal rate: sleep whenever ahead, as DEDISbench does, or space evenly."},
    {"workload.sleep", OPTION_DURATION, FIELD(sleep_ns), "4ms", .min = 1, .max = DAY,
     .help = "The length of that sleep."},
    {"cpu.generate", OPTION_DURATION, FIELD(think_ns), "0", .max = DAY,
     .help = "The time that a generator's process takes to make up each block that it writes."},
    {"workload.phases", OPTION_LIST, FIELD(phases), "[{\"write\": \"1GiB\"}]", .max = 10000,
     .items = phase_options, .help = "The phases, run one after another."},
    {0},
};

struct process {
    gsl_rng *addresses, *contents;
    uint64_t fresh;
    uint64_t first, places; /* its slice, in requests */
    uint64_t hotspot_shift;
    uint64_t cursor[DIRECTIONS]; /* of sequential access; it carries on from phase to phase */

    uint64_t quota[DIRECTIONS], issued[DIRECTIONS]; /* in this phase */
    double interval_ns;

    struct request requests[LANE_BATCH];
    struct fingerprint *fingerprints;
};

struct generator {
    struct source source;
    struct generator_options options;
    int64_t request_size;
    uint32_t request_blocks;
    struct content content;
    struct process *processes;
    struct phase_options *phases; /* the first one populates, if that was asked for */
    size_t phase_count;
    double requests_in_all, requests_so_far;
};

static bool is_populating(const struct generator *generator)
{
    return generator->options.prepopulate && generator->source.phases_begun == 1;
}

static uint64_t requests_in(const struct generator *generator, int64_t bytes)
{
    return (uint64_t)((bytes + generator->request_size - 1) / generator->request_size);
}

/* Part `at` of `total` in `parts` that differ by one at most. */
static uint64_t share(uint64_t total, size_t parts, size_t at)
{
    return total / parts + (at < total % parts);
}

static void set_quotas(struct generator *generator, const struct phase_options *phase)
{
    uint64_t writes = requests_in(generator, phase->bytes[WRITE]);
    uint64_t reads = requests_in(generator, phase->bytes[READ]);
    size_t all = generator->source.lanes;
    /* A lone process in a mixed phase does both. */
    size_t writers = reads ? (all + 1) / 2 : all, first_reader = writes && all > 1 ? writers : 0;
    for (size_t at = 0; at < all; at++) {
        struct process *process = &generator->processes[at];
        process->quota[WRITE] = at < writers ? share(writes, writers, at) : 0;
        process->quota[READ] =
            at >= first_reader ? share(reads, all - first_reader, at - first_reader) : 0;
        process->issued[WRITE] = process->issued[READ] = 0;
        double own = (double)max_u64(1, process->quota[WRITE] + process->quota[READ]);
        process->interval_ns =
            isnan(phase->rate_iops) ? 0 : 1e9 / phase->rate_iops * ((double)(writes + reads) / own);
    }
}

static bool next_phase(struct source *source, struct phase *phase)
{
    struct generator *generator = (struct generator *)source;
    if (generator->source.phases_begun == generator->phase_count)
        return false;
    const struct phase_options *options = &generator->phases[generator->source.phases_begun++];
    set_quotas(generator, options);
    *phase = (struct phase){
        .pacing = isnan(options->rate_iops) ? PACING_NONE : (enum pacing)generator->options.pacing,
        .sleep_ns = generator->options.sleep_ns,
        .think_ns = generator->options.think_ns,
        .duration_ns = options->duration_ns == UNSET ? NEVER : options->duration_ns,
        .idle = options->bytes[WRITE] == 0 && options->bytes[READ] == 0,
        .populates = is_populating(generator),
        .rate_iops = options->rate_iops,
        .target_iops = options->target_iops,
    };
    return true;
}

static uint64_t next_offset(struct process *process, enum access access, enum direction direction)
{
    if (access == ACCESS_UNIFORM)
        return random_below(process->addresses, process->places);
    if (access == ACCESS_HOTSPOT) {
        uint64_t hot_bits = random_below(process->addresses, process->places / 10 + 1);
        uint64_t anywhere = random_below(process->addresses, process->places);
        return ((hot_bits | anywhere) + process->hotspot_shift) % process->places;
    }
    uint64_t offset = process->cursor[direction];
    process->cursor[direction] = offset + 1 < process->places ? offset + 1 : 0;
    return offset;
}

/* Whichever direction is further behind in its quota. */
static enum direction next_direction(const struct process *process)
{
    const uint64_t *quota = process->quota, *issued = process->issued;
    return issued[WRITE] < quota[WRITE] && (__uint128_t)issued[WRITE] * quota[READ] <=
                                               (__uint128_t)issued[READ] * quota[WRITE]
               ? WRITE
               : READ;
}

static bool read_batch(struct source *source, size_t lane, struct batch *batch, struct error *error)
{
    (void)error;
    struct generator *generator = (struct generator *)source;
    struct process *process = &generator->processes[lane];
    enum access access =
        is_populating(generator) ? ACCESS_SEQUENTIAL : (enum access)generator->options.access;
    uint64_t done = process->issued[WRITE] + process->issued[READ];
    uint32_t blocks = generator->request_blocks;
    size_t count = min_u64(max_u64(1, LANE_BATCH / blocks),
                           process->quota[WRITE] + process->quota[READ] - done);
    /* Evenly paced processes take turns, so that their sum is even too. */
    double stagger = (double)lane / (double)source->lanes;

    for (size_t at = 0; at < count; at++) {
        enum direction direction = next_direction(process);
        process->issued[direction]++;
        struct fingerprint *content = &process->fingerprints[at * blocks];
        for (uint32_t block = 0; direction == WRITE && block < blocks; block++)
            content[block] = content_draw(&generator->content, process->contents, &process->fresh);
        process->requests[at] = (struct request){
            .time_ns = (int64_t)(((double)(int64_t)(done + at) + stagger) * process->interval_ns),
            .address = (process->first + next_offset(process, access, direction)) * blocks,
            .content = content,
            .blocks = blocks,
            .process = (uint16_t)lane,
            .direction = (uint8_t)direction,
        };
    }
    generator->requests_so_far += (double)count;
    *batch = (struct batch){process->requests, count};
    return true;
}

static double progress(const struct source *source)
{
    const struct generator *generator = (const struct generator *)source;
    return generator->requests_so_far / generator->requests_in_all;
}

static json_t *describe(struct source *source, json_t *warnings)
{
    (void)source, (void)warnings;
    return json_pack("{ss}", "kind", "generator");
}

static void destroy(struct source *source)
{
    struct generator *generator = (struct generator *)source;
    for (size_t at = 0; generator->processes && at < source->lanes; at++) {
        gsl_rng_free(generator->processes[at].addresses);
        gsl_rng_free(generator->processes[at].contents);
        free(generator->processes[at].fingerprints);
    }
    content_release(&generator->content);
    free(generator->processes);
    free(generator->phases);
    free(generator);
}

static bool read_phases(struct generator *generator, struct error *error)
{
    const struct generator_options *options = &generator->options;
    generator->phases =
        allocate(json_array_size(options->phases) + 1, sizeof *generator->phases, error);
    if (!generator->phases)
        return false;
    double populated = 0, seconds = 0;
    if (options->prepopulate) {
        int64_t bytes = options->span - options->span % generator->request_size;
        generator->phases[generator->phase_count++] =
            (struct phase_options){{[WRITE] = bytes}, NAN, NAN, UNSET};
        populated = (double)requests_in(generator, bytes);
    }
    for (size_t at = 0; at < json_array_size(options->phases); at++) {
        struct phase_options *phase = &generator->phases[generator->phase_count++];
        options_read(phase_options, json_array_get(options->phases, at), phase);
        double requests = (double)(requests_in(generator, phase->bytes[WRITE]) +
                                   requests_in(generator, phase->bytes[READ]));
        if (requests == 0 && (phase->duration_ns == UNSET || !isnan(phase->rate_iops)))
            return fail_input(error, "workload.phases: item %zu needs \"write\" or \"read\"", at);
        seconds += fmax(requests / phase->rate_iops, to_seconds(phase->duration_ns));
        generator->requests_in_all += requests;
    }
    if (generator->requests_in_all == 0)
        return fail_input(error, "workload.phases: no phase writes or reads");
    generator->requests_in_all += populated;
    return seconds < 100 * 365 * 86400.0 ||
           fail_input(error, "workload.phases: at these rates they would take over 100 years");
}

static bool start_processes(struct generator *generator, int64_t seed, struct error *error)
{
    size_t count = generator->source.lanes;
    uint64_t span = (uint64_t)(generator->options.span / generator->request_size), first = 0;
    if (span < count)
        return fail_input(error, "workload.span: expected at least a request for each process");
    generator->processes = allocate(count, sizeof *generator->processes, error);
    for (size_t at = 0; generator->processes && at < count; at++) {
        struct process *process = &generator->processes[at];
        process->addresses = random_stream(seed, "workload.access", at, error);
        process->contents = random_stream(seed, "workload.content", at, error);
        process->fingerprints = allocate(max_u64(LANE_BATCH, generator->request_blocks),
                                         sizeof *process->fingerprints, error);
        if (!process->addresses || !process->contents || !process->fingerprints)
            return false;
        process->fresh = (uint64_t)at << 48;
        process->first = first;
        process->places = share(span, count, at);
        process->hotspot_shift = random_below(process->addresses, process->places / 10 + 1);
        first += process->places;
    }
    return generator->processes != NULL;
}

static const struct source_ops generator_ops = {next_phase, read_batch, progress, describe,
                                                destroy};

struct source *generator_open(const struct config *config, struct error *error)
{
    struct generator *generator = allocate(1, sizeof *generator, error);
    if (!generator)
        return NULL;
    struct general_options general = config_general(config);
    config_read(config, generator_options, &generator->options);
    generator->source =
        (struct source){&generator_ops, .lanes = (size_t)generator->options.processes};
    generator->request_blocks = (uint32_t)max_i64(
        1, (generator->options.request_size + general.block_size - 1) / general.block_size);
    generator->request_size = generator->request_blocks * general.block_size;
    if (read_phases(generator, error) && start_processes(generator, general.seed, error) &&
        (content_load(&generator->content, generator->options.content, error) ||
         fail_within(error, "workload.content")))
        return &generator->source;
    destroy(&generator->source);
    return NULL;
}

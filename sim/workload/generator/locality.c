#include "workload/generator/locality.h"

#include "base/memory.h"
#include "workload/content.h"

#include <gsl/gsl_randist.h>
#include <math.h>

/* The history reaches back this many mean distances, which leaves out e^-6 of the draws. */
enum { HISTORY_DISTANCES = 6 };

#define FIELD(name) offsetof(struct locality_options, name)
const struct hiods_option locality_options[] = {
    {"workload.locality.enabled", HIODS_BOOLEAN, FIELD(enabled), "false",
     .help = "Generate by the keys below, and not by `content` and `access`."},
    {"workload.locality.small_share", HIODS_REAL, FIELD(small_share), "0.5", .max = 1,
     .help = "The share of requests of one block. The rest bring the mean to `request_size`."},
    {"workload.locality.rewrite_share", HIODS_REAL, FIELD(rewrite_share), "0.2", .max = 1,
     .help = "The share of writes that repeat earlier data at its own address."},
    {"workload.locality.duplicate_share", HIODS_REAL, FIELD(duplicate_share), "0.3", .max = 1,
     .help = "The share of written blocks that repeat earlier data at another address."},
    {"workload.locality.run_length", HIODS_REAL, FIELD(run_length), "8", .min = 1, .max = 1e6,
     .unit = "blocks", .help = "The mean length of a run of such duplicates, or of new data."},
    {"workload.locality.distance", HIODS_REAL, FIELD(distance), "20000", .min = 1, .max = 1e7,
     .unit = "blocks", .help = "How much is written, on average, between data and its repeat."},
    {"workload.locality.read_share", HIODS_REAL, FIELD(read_share), "0.5", .max = 1,
     .help = "The share of reads that are of data written that recently. The rest go anywhere."},
    {"workload.locality.burst_length", HIODS_REAL, FIELD(burst_length), "1", .min = 1, .max = 1e6,
     .unit = "requests", .help = "The mean length of a burst, which either reads or writes."},
    {"workload.locality.burst_gap", HIODS_DURATION, FIELD(burst_gap_ns), "1ms", .max = DAY,
     .help = "The time between the requests of a burst."},
    {"workload.locality.mixed_bursts", HIODS_BOOLEAN, FIELD(mixes_bursts), "false",
     .help = "Let one burst both read and write."},
    {"workload.locality.repeats", HIODS_LIST, FIELD(repeats), .max = 4096, .items = repeat_options,
     .help = "A distribution of run lengths and distances. It replaces `rewrite_share` and "
             "`duplicate_share`, and leaves `distance` to the reads."},
    {"workload.locality.distance_scale", HIODS_REAL, FIELD(distance_scale), "1", .min = 1e-6,
     .max = 1e6,
     .help = "Multiplies the distances in `repeats`, for a workload that is scaled down."},
    {0},
};

bool locality_is_enabled(const struct config *config)
{
    struct locality_options options;
    config_read(config, locality_options, &options);
    return options.enabled;
}

bool locality_init(struct locality *locality, const struct config *config, struct error *error)
{
    const struct locality_options *options = &locality->options;
    config_read(config, locality_options, &locality->options);
    if (options->rewrite_share + options->duplicate_share > 1)
        return fail_input(error, "workload.locality: rewrite_share and duplicate_share exceed 1");
    if (!repeats_init(&locality->repeats, options->repeats, error))
        return false;
    for (size_t at = 0; at < locality->repeats.class_count; at++)
        locality->repeats.classes[at].distance *= options->distance_scale;
    size_t entries = power_of_two_at_least((size_t)(HISTORY_DISTANCES * options->distance) +
                                           2 * LONGEST_LOCAL_REQUEST);
    locality->history = table_create(entries * sizeof *locality->history, error);
    locality->history_mask = entries - 1;
    return locality->history != NULL;
}

void locality_release(struct locality *locality)
{
    repeats_release(&locality->repeats);
    table_destroy(locality->history, (locality->history_mask + 1) * sizeof *locality->history);
}

void locality_begin_phase(struct locality *locality, uint64_t writes)
{
    locality->blocks_left = (double)writes * locality->mean_blocks;
    locality->run.blocks = 0;
    repeats_begin_phase(&locality->repeats, locality->blocks_left);
    locality->filler_blocks = locality->repeats.class_count > 0
                                  ? repeats_filler_blocks(&locality->repeats, locality->mean_blocks,
                                                          LONGEST_LOCAL_REQUEST)
                                  : locality->mean_blocks;

    locality->burst_left = 0;
    locality->next_burst_ns = locality->now_ns = 0;
}

static bool chance(const struct locality *locality, double probability)
{
    return gsl_rng_uniform(locality->random) < probability;
}

/* At least 1. */
static uint64_t geometric(const struct locality *locality, double mean)
{
    return mean <= 1 ? 1 : gsl_ran_geometric(locality->random, 1 / mean);
}

static uint32_t draw_blocks(const struct locality *locality, double mean_blocks)
{
    double small = locality->options.small_share,
           most = fmin(LONGEST_LOCAL_REQUEST, (double)locality->blocks);
    if (mean_blocks <= 1 || chance(locality, small))
        return 1;
    return (uint32_t)fmin(1 + (double)geometric(locality, (mean_blocks - 1) / (1 - small)), most);
}

/* A place in the history, counting from 1, with `blocks` after it; or 0 if too little is written.
 */
static uint64_t draw_recent(const struct locality *locality, uint64_t blocks)
{
    uint64_t reach = min_u64(locality->written, locality->history_mask - LONGEST_LOCAL_REQUEST);
    if (reach < blocks)
        return 0;
    uint64_t back = (geometric(locality, locality->options.distance) - 1) % (reach - blocks + 1);
    return locality->written - blocks - back + 1;
}

static const struct written_block *recalled(const struct locality *locality, uint64_t place)
{
    return &locality->history[(place - 1) & locality->history_mask];
}

static uint64_t extent_start(const struct locality *locality, uint64_t place)
{
    for (int back = 0;
         back < LONGEST_LOCAL_REQUEST / 2 && place > 1 &&
         recalled(locality, place - 1)->address + 1 == recalled(locality, place)->address;
         back++)
        place--;
    return place;
}

/* Picks an earlier write to repeat or to read: as much of it as lies in sequence. */
static uint64_t pick_extent(const struct locality *locality, struct request *request)
{
    uint64_t place = draw_recent(locality, request->blocks);
    if (place == 0)
        return 0;
    /* A random block is likelier to lie in a long write. The write before that one is a fair draw.
     */
    place = extent_start(locality, place);
    place = place > 1 ? extent_start(locality, place - 1) : place;
    request->address = recalled(locality, place)->address;
    for (request->blocks = 1; request->blocks < LONGEST_LOCAL_REQUEST &&
                              place + request->blocks <= locality->written &&
                              recalled(locality, place + request->blocks)->address ==
                                  request->address + request->blocks;)
        request->blocks++;
    return place;
}

static struct fingerprint next_content(struct locality *locality)
{
    const struct locality_options *options = &locality->options;
    if (locality->run_left == 0) {
        locality->run_left = geometric(locality, options->run_length);
        bool repeats = gsl_rng_uniform(locality->random) * (1 - options->rewrite_share) <
                       options->duplicate_share;
        locality->run_source = repeats ? draw_recent(locality, 1) : 0;
    }
    locality->run_left--;
    return locality->run_source ? recalled(locality, locality->run_source++)->content
                                : content_fresh(&locality->fresh);
}

static void make_write(struct locality *locality, struct request *request,
                       struct fingerprint *content)
{
    uint64_t place =
        chance(locality, locality->options.rewrite_share) ? pick_extent(locality, request) : 0;
    for (uint32_t at = 0; at < request->blocks; at++) {
        content[at] = place ? recalled(locality, place + at)->content : next_content(locality);
        locality->history[locality->written++ & locality->history_mask] =
            (struct written_block){request->address + at, content[at]};
    }
}

/* If requests are of one block, each block of a run is its own request. New data comes in runs too.
 */
static void write_from_run(struct locality *locality, struct request *request,
                           struct fingerprint *content, struct error *error)
{
    struct run_of_blocks *run = &locality->run;
    bool is_split = locality->mean_blocks <= 1;
    if (run->blocks == 0) {
        *run = (struct run_of_blocks){request->address, locality->fresh,
                                      is_split ? geometric(locality, locality->options.run_length)
                                               : request->blocks};
        if (repeats_next(&locality->repeats, locality->random, run, error))
            locality->fresh += run->blocks;
        locality->runs++;
    }
    uint64_t offset = (run->address - locality->first) % locality->blocks;
    request->address = locality->first + offset;
    request->blocks = (uint32_t)min_u64(min_u64(run->blocks, is_split ? 1 : LONGEST_LOCAL_REQUEST),
                                        locality->blocks - offset);
    for (uint32_t at = 0; at < request->blocks; at++) {
        content[at] = content_fresh(&run->content);
        locality->history[locality->written++ & locality->history_mask] =
            (struct written_block){request->address + at, content[at]};
    }
    run->address += request->blocks;
    run->blocks -= request->blocks;
    locality->blocks_left -= request->blocks;
    locality->write_requests++;
}

static enum direction draw_direction(const struct locality *locality,
                                     const uint64_t left[DIRECTIONS])
{
    uint64_t runs =
        locality->runs > 0
            ? (uint64_t)ceil((double)left[WRITE] * locality->runs / locality->write_requests)
            : left[WRITE];
    return random_below(locality->random, left[READ] + runs) < left[READ] ? READ : WRITE;
}

/* Bursts begin as a Poisson process, at the rate that keeps the mean. */
static void keep_time(struct locality *locality, const uint64_t left[DIRECTIONS],
                      double interval_ns)
{
    double gap_ns = fmin((double)locality->options.burst_gap_ns, interval_ns);
    if (locality->run.blocks > 0 && left[WRITE] > 0) {
        locality->now_ns += gap_ns;
        locality->next_burst_ns += interval_ns;
        return;
    }
    if (locality->burst_left > 0 && left[locality->burst_direction] > 0) {
        locality->now_ns += gap_ns;
        if (locality->options.mixes_bursts)
            locality->burst_direction = draw_direction(locality, left);
    } else {
        locality->burst_left = geometric(locality, locality->options.burst_length);
        locality->burst_direction = draw_direction(locality, left);
        locality->now_ns = fmax(locality->now_ns, locality->next_burst_ns);
        locality->next_burst_ns +=
            gsl_ran_exponential(locality->random, locality->options.burst_length * interval_ns);
    }
    locality->burst_left--;
}

void locality_next(struct locality *locality, uint64_t left[DIRECTIONS], double interval_ns,
                   struct request *request, struct fingerprint *content, struct error *error)
{
    keep_time(locality, left, interval_ns);
    request->time_ns = (int64_t)fmin(locality->now_ns, 0x1p61);
    request->direction = (uint8_t)locality->burst_direction;
    request->blocks = draw_blocks(locality, request->direction == WRITE ? locality->filler_blocks
                                                                        : locality->mean_blocks);
    request->address =
        locality->first + random_below(locality->random, locality->blocks - request->blocks + 1);
    if (request->direction == WRITE && locality->repeats.class_count > 0) {
        write_from_run(locality, request, content, error);
        left[WRITE] = 1 + (uint64_t)ceil(fmax(0, locality->blocks_left) / locality->mean_blocks);
    } else if (request->direction == WRITE) {
        make_write(locality, request, content);
    } else if (chance(locality, locality->options.read_share)) {
        uint32_t blocks = request->blocks;
        pick_extent(locality, request);
        if (locality->repeats.class_count > 0)
            request->blocks =
                (uint32_t)min_u64(blocks, locality->first + locality->blocks - request->address);
    }
}

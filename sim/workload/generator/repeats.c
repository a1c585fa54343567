#include "workload/generator/repeats.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* A distance varies by up to this share either way. */
#define JITTER 0.25
/* A chain has at most this many times the fewest repeats that the share of duplicates allows. */
#define LONGEST_CHAIN 8
/* Filler that is a smaller share than this cannot steer the mean size. */
#define LEAST_FILLER 0.1

#define FIELD(name) offsetof(struct repeat_class, name)
const struct hiods_option repeat_options[] = {
    {"run_length", HIODS_INTEGER, FIELD(run_length), "1", .min = 1, .max = 1e6, .unit = "blocks",
     .help = "The length of each run of this class."},
    {"distance", HIODS_REAL, FIELD(distance), "1000", .min = 1, .max = 1e15, .unit = "blocks",
     .help = "About this much is written from one copy of a run to the next."},
    {"share", HIODS_REAL, FIELD(share), "0", .max = 1,
     .help = "The share of written blocks that are such repeats."},
    {"in_place", HIODS_BOOLEAN, FIELD(in_place), "false",
     .help = "They go to the address of the earlier copy."},
    {0},
};

static double total_share(const struct repeats *repeats)
{
    double share = 0;
    for (size_t at = 0; at < repeats->class_count; at++)
        share += repeats->classes[at].share;
    return share;
}

bool repeats_init(struct repeats *repeats, const json_t *list, struct error *error)
{
    size_t count = json_array_size(list);
    if (count > 0 && !(repeats->classes = memory_alloc(count, sizeof *repeats->classes, error)))
        return false;
    for (; repeats->class_count < count; repeats->class_count++)
        options_read(repeat_options, json_array_get(list, repeats->class_count),
                     &repeats->classes[repeats->class_count]);
    return total_share(repeats) < 1 ||
           fail_input(error, "workload.locality.repeats: the shares must add up to less than 1");
}

void repeats_release(struct repeats *repeats)
{
    free(repeats->classes);
    free(repeats->heap);
}

/* Lets each chain take up to `reach` blocks. Returns the share of blocks that would begin a chain.
 */
static double plan_chains(struct repeats *repeats, double blocks, double reach)
{
    double share = total_share(repeats), most = ceil(LONGEST_CHAIN * share / (1 - share)),
           heads = 0;
    for (struct repeat_class *class = repeats->classes;
         class < repeats->classes + repeats->class_count; class ++) {
        class->repeats = fmax(1, fmin(most, floor(reach / class->distance)));
        class->chains = class->share * blocks / class->repeats / (double)class->run_length;
        class->begin_by = fmax(1, blocks - (class->repeats + JITTER) * class->distance);
        class->begun = 0;
        heads += class->share / class->repeats;
    }
    return heads;
}

/* Short chains spread most evenly, but each needs new data to begin with. */
void repeats_begin_phase(struct repeats *repeats, double blocks)
{
    enum { STEPS = 20 };
    repeats->written = 0;
    repeats->due_count = 0;
    repeats->filler_written = 0;
    repeats->filler_share = -1;
    for (int step = 1; step < STEPS && repeats->filler_share < 0; step++)
        repeats->filler_share =
            1 - total_share(repeats) - plan_chains(repeats, blocks, blocks * step / STEPS);
}

double repeats_filler_blocks(const struct repeats *repeats, double mean_blocks,
                             double longest_request)
{
    double blocks = 1, requests = 1 / mean_blocks;
    for (const struct repeat_class *class = repeats->classes;
         class < repeats->classes + repeats->class_count; class ++) {
        double share = class->share * (1 + 1 / class->repeats);
        blocks -= share;
        requests -= share / fmin((double)class->run_length, longest_request);
    }
    if (blocks < LEAST_FILLER)
        return mean_blocks;
    return requests > 0 ? fmax(1, fmin(blocks / requests, longest_request / 4))
                        : longest_request / 4;
}

static void push(struct repeats *repeats, struct due_repeat repeat, struct error *error)
{
    if (!array_reserve(repeats->heap, repeats->heap_capacity, repeats->due_count + 1, error))
        return;
    size_t at = repeats->due_count++;
    for (; at > 0 && repeats->heap[(at - 1) / 2].due > repeat.due; at = (at - 1) / 2)
        repeats->heap[at] = repeats->heap[(at - 1) / 2];
    repeats->heap[at] = repeat;
}

static struct due_repeat pop(struct repeats *repeats)
{
    struct due_repeat *heap = repeats->heap, first = heap[0], last = heap[--repeats->due_count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < repeats->due_count; at = child) {
        child += child + 1 < repeats->due_count && heap[child + 1].due < heap[child].due;
        if (last.due <= heap[child].due)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return first;
}

/* Returns the class whose next chain should begin soonest, and gives that time. */
static size_t next_chain(const struct repeats *repeats, double *due)
{
    size_t soonest = 0;
    *due = INFINITY;
    for (size_t at = 0; at < repeats->class_count; at++) {
        const struct repeat_class *class = &repeats->classes[at];
        double share = (class->begun + 0.5) / class->chains;
        if (share <= 1 && share * class->begin_by < *due) {
            *due = share * class->begin_by;
            soonest = at;
        }
    }
    return soonest;
}

bool repeats_next(struct repeats *repeats, gsl_rng *random, struct run_of_blocks *run,
                  struct error *error)
{
    double chain_due, now = repeats->written;
    struct due_repeat next = {.class = (uint32_t)next_chain(repeats, &chain_due)};
    bool is_repeat = repeats->due_count > 0 && repeats->heap[0].due <= now;
    if (is_repeat) {
        next = pop(repeats);
        next.run.address = repeats->classes[next.class].in_place ? next.run.address : run->address;
        next.left--;
        *run = next.run;
    } else if (chain_due <= now ||
               (isfinite(chain_due) && repeats->filler_written > repeats->filler_share * now)) {
        struct repeat_class *class = &repeats->classes[next.class];
        class->begun++;
        run->blocks = (uint64_t) class->run_length;
        next.left = (uint32_t) class->repeats;
    } else {
        repeats->filler_written += (double)run->blocks;
    }
    if (next.left > 0) {
        next.run = *run;
        next.due = now + repeats->classes[next.class].distance *
                             (1 + JITTER * (2 * gsl_rng_uniform(random) - 1));
        push(repeats, next, error);
    }
    repeats->written += (double)run->blocks;
    return !is_repeat;
}

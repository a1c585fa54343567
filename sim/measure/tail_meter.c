#include "measure/tail_meter.h"

#include <math.h>

#define TAIL_SHARE 0.01
/* A class is sampled 2^SAMPLE_BITS times each time that its count doubles. */
enum { SAMPLE_BITS = 5 };
/* A class that does not reach into the slowest SLOW_SHARE is sampled 2^THINNING_BITS times less
 * often. Which classes those are is settled anew after every REQUESTS_A_LOOK requests. */
#define SLOW_SHARE 0.03
enum { THINNING_BITS = 4, REQUESTS_A_LOOK = 4096 };
/* The first bins are of a quarter of a millisecond. */
enum { LEAST_BIN_BITS = 18 };

static int64_t latency_of(const struct request_report *request)
{
    return request->finish_ns - request->issued_ns;
}

/* Returns how many requests the one with this number in its class stands for, or 0 to skip it. */
static uint64_t sample_weight(uint64_t number, bool is_slow)
{
    int stride_bits = 63 - SAMPLE_BITS - __builtin_clzll(number | 1 << SAMPLE_BITS) +
                      (is_slow || number == 1 ? 0 : THINNING_BITS);
    return number * GOLDEN_RATIO <= UINT64_MAX >> stride_bits ? UINT64_C(1) << stride_bits : 0;
}

static void find_slow_classes(struct tail_meter *meter)
{
    uint64_t slower = 0, wanted = (uint64_t)(SLOW_SHARE * (double)meter->requests);
    for (meter->first_slow_class = LATENCY_CLASSES; slower < wanted;)
        slower += meter->counts[--meter->first_slow_class];
}

static void sample(struct tail_meter *meter, struct sampled_class *group, double weight,
                   const struct request_report *request)
{
    struct blame blame = blame_request(meter->history, request);
    double scale = weight / (double)max_i64(1, latency_of(request));
    group->weight += weight;
    group->other_tenants_share += scale * blame.other_tenants_ns;
    for (size_t origin = 0; origin < ORIGINS; origin++)
        group->origin_share[origin] += scale * blame.origin_ns[origin];
}

static void merge_bins(struct tail_meter *meter)
{
    meter->bin_bits++;
    for (size_t bin = 0; bin < SLOWEST_BINS / 2; bin++) {
        size_t slower = 2 * bin + (meter->to_beat_ns[2 * bin + 1] > meter->to_beat_ns[2 * bin]);
        meter->to_beat_ns[bin] = meter->to_beat_ns[slower];
        memmove(meter->tail.slowest_ns[bin], meter->tail.slowest_ns[slower],
                sizeof *meter->tail.slowest_ns);
    }
    memset(meter->to_beat_ns + SLOWEST_BINS / 2, 0, sizeof meter->to_beat_ns / 2);
    memset(meter->tail.slowest_ns + SLOWEST_BINS / 2, 0, sizeof meter->tail.slowest_ns / 2);
}

/* In a growing backlog each request is slower than the last, so the next must beat this one by 3%.
 */
static void note_slowest(struct tail_meter *meter, size_t bin, const struct request_report *request)
{
    struct blame blame = blame_request(meter->history, request);
    float *cause_ns = memset(meter->tail.slowest_ns[bin], 0, sizeof *meter->tail.slowest_ns);
    int64_t latency_ns = latency_of(request);
    meter->to_beat_ns[bin] = latency_ns + latency_ns / 32;
    for (size_t origin = 0; origin < ORIGINS; origin++)
        cause_ns[origin_names[origin].cause] += (float)blame.origin_ns[origin];
}

static void note_worst(struct tail_meter *meter, const struct request_report *request)
{
    struct tail *tail = &meter->tail;
    meter->worst_ns = latency_of(request);
    tail->worst_s = to_seconds(request->issued_ns - meter->first_ns);
    tail->worst_latency_s = to_seconds(meter->worst_ns);
    /* A request that did not spend most of its time in queues owes nothing to those before it. */
    int64_t queued_ns = request->common.WAIT_FOR_ENGINE +
                        max_i64(0, request->common.WAIT_FOR_DEVICE - request->served_ns) +
                        (has_rare_parts(request) ? request->part_ns[WAIT_FOR_WRITE_BACK] : 0);
    struct episode episode = 2 * queued_ns >= meter->worst_ns
                                 ? meter->episode
                                 : (struct episode){request->issued_ns, 0, request->blocks, 1};
    /* A device that reorders its queue completes later requests first. */
    tail->episode_s = to_seconds(max_i64(request->issued_ns, episode.latest_ns) -
                                 min_i64(request->issued_ns, episode.from_ns));
    tail->episode_bytes = (double)episode.blocks * (double)meter->block_size;
    tail->episode_requests = (double)episode.requests;
}

void tail_meter_add(struct tail_meter *meter, const struct request_report *request)
{
    int64_t latency_ns = latency_of(request);
    int shift = 63 - CLASS_BITS - __builtin_clzll((uint64_t)latency_ns | 1 << CLASS_BITS);
    size_t group = ((size_t)shift << CLASS_BITS) + (size_t)(latency_ns >> shift);
    uint64_t weight = sample_weight(++meter->counts[group], group >= meter->first_slow_class);
    if (weight)
        sample(meter, &meter->sampled[group], (double)weight, request);
    if (++meter->requests % REQUESTS_A_LOOK == 0)
        find_slow_classes(meter);

    if (request->issued_ns >= meter->last_finish_ns ||
        (request->common.WAIT_FOR_ENGINE == 0 && latency_ns < meter->worst_ns / 16))
        meter->episode = (struct episode){.from_ns = request->issued_ns};
    meter->episode.blocks += request->blocks;
    meter->episode.requests++;
    meter->last_finish_ns = max_i64(meter->last_finish_ns, request->finish_ns);
    if (latency_ns > meter->worst_ns)
        note_worst(meter, request);
    meter->episode.latest_ns = request->issued_ns;

    uint64_t ticks = (uint64_t)max_i64(0, request->issued_ns - meter->first_ns) >> LEAST_BIN_BITS;
    while (ticks >> meter->bin_bits >= SLOWEST_BINS)
        merge_bins(meter);
    if (latency_ns > meter->to_beat_ns[ticks >> meter->bin_bits])
        note_slowest(meter, ticks >> meter->bin_bits, request);
}

const struct tail *tail_meter_finish(struct tail_meter *meter)
{
    struct tail *tail = &meter->tail;
    double left = tail->requests = ceil(TAIL_SHARE * (double)meter->requests);
    for (size_t group = LATENCY_CLASSES; left > 0 && group-- > 0;) {
        const struct sampled_class *sampled = &meter->sampled[group];
        double taken = fmin(left, (double)meter->counts[group]);
        double scale = taken > 0 ? taken / sampled->weight / tail->requests : 0;
        for (size_t origin = 0; origin < ORIGINS; origin++)
            tail->origin_share[origin] += scale * sampled->origin_share[origin];
        tail->other_tenants_share += scale * sampled->other_tenants_share;
        left -= taken;
    }
    tail->bin_ns = INT64_C(1) << (LEAST_BIN_BITS + meter->bin_bits);
    return tail;
}

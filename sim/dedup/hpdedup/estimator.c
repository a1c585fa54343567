#include "dedup/hpdedup/estimator.h"

#include "base/memory.h"
#include "base/sort.h"
#include "dedup/hpdedup/unseen.h"

#include <math.h>
#include <stdlib.h>

/* Below these there is too little to go on: the writes of an interval, and a stream's samples. */
enum { FEWEST_WRITES = 1024, FEWEST_SAMPLES = 16, WINDOWS = 8, STREAM_SHIFT = 56 };

#define FIRST_FACTOR 0.5
#define LEAST_FACTOR 0.1
/* A significant drop of the inline ratio is to less than this share. */
#define DROP 0.5

static void begin_interval(struct estimator *estimator)
{
    double factor = estimator->fixed_factor;
    if (isnan(factor))
        factor = estimator->all_writes ? fmax(LEAST_FACTOR, 1 - (double)estimator->all_hits /
                                                                    (double)estimator->all_writes)
                                       : FIRST_FACTOR;
    estimator->interval =
        max_u64(FEWEST_WRITES, (uint64_t)(factor * (double)estimator->cache_entries));
    estimator->reservoir_size =
        (size_t)ceil(estimator->sampling_rate * (double)estimator->interval);
    estimator->sampled = estimator->writes = estimator->hits = 0;
    estimator->window_writes = estimator->window_hits = 0;
}

bool estimator_init(struct estimator *estimator, struct error *error)
{
    double longest =
        fmax(1, estimator->fixed_factor) * (double)estimator->cache_entries + FEWEST_WRITES;
    estimator->reservoir = memory_alloc((size_t)(estimator->sampling_rate * longest) + 2,
                                        sizeof *estimator->reservoir, error);
    begin_interval(estimator);
    return estimator->reservoir != NULL;
}

void estimator_release(struct estimator *estimator)
{
    free(estimator->reservoir);
    unseen_release_thread();
}

/* Vitter's Algorithm R. */
void estimator_observe(struct estimator *estimator, size_t stream, uint64_t hash, bool hit)
{
    estimator->streams[stream].writes++;
    estimator->writes++;
    estimator->window_writes++;
    estimator->hits += hit;
    estimator->window_hits += hit;
    size_t slot = estimator->sampled < estimator->reservoir_size
                      ? estimator->sampled++
                      : random_below(estimator->random, estimator->writes);
    if (slot < estimator->reservoir_size)
        estimator->reservoir[slot] = (uint64_t)stream << STREAM_SHIFT | hash >> (64 - STREAM_SHIFT);
}

enum trigger estimator_trigger(struct estimator *estimator, bool membership)
{
    if (estimator->writes >= estimator->interval)
        return TRIGGER_INTERVAL;
    if (estimator->writes < FEWEST_WRITES)
        return TRIGGER_NONE;
    if (membership)
        return TRIGGER_MEMBERSHIP;
    if (estimator->window_writes < max_u64(FEWEST_WRITES, estimator->interval / WINDOWS))
        return TRIGGER_NONE;
    double ratio = (double)estimator->window_hits / (double)estimator->window_writes;
    estimator->window_writes = estimator->window_hits = 0;
    return ratio < DROP * estimator->previous_ratio ? TRIGGER_DROP : TRIGGER_NONE;
}

bool estimator_estimate(struct estimator *estimator)
{
    const uint64_t *sample = estimator->reservoir, *end = sample + estimator->sampled;
    sort_words(estimator->reservoir, estimator->sampled);
    for (size_t stream = 0; stream < MAX_STREAMS; stream++) {
        size_t count = 0;
        while (sample + count < end && sample[count] >> STREAM_SHIFT == stream)
            count++;
        double writes = (double)estimator->streams[stream].writes;
        double ldss =
            count < FEWEST_SAMPLES
                ? 0
                : (estimator->uses_unseen ? ldss_unseen : ldss_sampled)(sample, count, writes);
        if (isnan(ldss))
            return false;
        sample += count;
        /* Intervals differ in length, so the series is kept as if each filled the cache. */
        if (writes > 0 || estimator->streams[stream].predictor.started)
            estimator->streams[stream].ldss = predictor_update(
                &estimator->streams[stream].predictor,
                ldss * (double)estimator->cache_entries / (double)estimator->writes);
        estimator->streams[stream].writes = 0;
    }
    estimator->previous_ratio = (double)estimator->hits / (double)estimator->writes;
    estimator->all_writes += estimator->writes;
    estimator->all_hits += estimator->hits;
    begin_interval(estimator);
    return true;
}

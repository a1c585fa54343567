#include "tests/support/inputs.h"
#include "tests/support/plans.h"

#include "base/sort.h"
#include "dedup/hpdedup/estimator.h"
#include "dedup/hpdedup/prioritized_cache.h"
#include "dedup/hpdedup/threshold.h"
#include "dedup/hpdedup/unseen.h"
#include "results/result.h"

#include <glpk.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

enum { WRITES = 20000, TRIALS = 15 };

/* A write repeats one of the latest `reach` with the chance `share`. Returns how many did. */
static double fill_stream(gsl_rng *random, double share, uint64_t reach, uint64_t *stream)
{
    double duplicates = 0;
    for (uint64_t at = 0; at < WRITES; at++) {
        bool repeats = at > 0 && gsl_rng_uniform(random) < share;
        stream[at] = repeats ? stream[at - 1 - random_below(random, min_u64(at, reach))] : at + 1;
        duplicates += repeats;
    }
    return duplicates;
}

static const struct {
    double share;
    uint64_t reach;
} localities[] = {{0.2, 100}, {0.3, 5000}, {0.55, 1000}, {0.9, 1000}};

TEST_EACH(the_estimator_is_near_the_exact_ldss, COUNT_OF(localities))
{
    static uint64_t stream[WRITES], sample[WRITES * 15 / 100];
    double unseen[TRIALS], sampled[TRIALS];
    gsl_rng *random = seeded(_i);
    for (size_t trial = 0; trial < TRIALS; trial++) {
        double exact = fill_stream(random, localities[_i].share, localities[_i].reach, stream);
        gsl_ran_choose(random, sample, COUNT_OF(sample), stream, WRITES, sizeof *stream);
        sort_words(sample, COUNT_OF(sample));
        unseen[trial] = fabs(ldss_unseen(sample, COUNT_OF(sample), WRITES) / exact - 1);
        sampled[trial] = fabs(ldss_sampled(sample, COUNT_OF(sample), WRITES) / exact - 1);
    }
    unseen_release_thread();
    double error = gsl_stats_median(unseen, 1, TRIALS),
           plain = gsl_stats_median(sampled, 1, TRIALS);
    ck_assert_double_le(error, 0.15);
    ck_assert_double_le(error, plain / 2);
}

TEST(the_predictor_holds_a_level_and_follows_a_trend)
{
    struct predictor level = {0}, trend = {0};
    double flat = 0, rising = 0;
    for (int step = 1; step <= 30; step++) {
        flat = predictor_update(&level, 40);
        rising = predictor_update(&trend, 10 * step);
    }
    ck_assert_double_eq_tol(flat, 40, 1e-9);
    ck_assert_double_eq_tol(rising, 310, 0.01);
}

TEST(the_threshold_weighs_duplicate_runs_and_reads_by_the_read_share)
{
    struct threshold threshold = {0};
    for (int request = 0; request < REQUESTS_PER_UPDATE; request++) {
        ck_assert_uint_eq(threshold_value(&threshold), 16);
        if (request % 4 != 0)
            threshold_note_run(&threshold, 0, 4);
        threshold_note_request(&threshold, request % 4 == 0, 20);
    }
    ck_assert_uint_eq(threshold_value(&threshold), 8); /* 3/4 of 4, and 1/4 of 20 */
}

TEST(each_trigger_begins_an_estimate)
{
    static struct estimator estimator = {
        .sampling_rate = 0.15, .fixed_factor = 1, .cache_entries = 100000};
    estimator.random = seeded(1);
    ck_assert(estimator_init(&estimator, &(struct error){0}));
    uint64_t writes = 0;
    enum trigger trigger;
    do
        estimator_observe(&estimator, 0, fingerprint_hash((struct fingerprint){0, ++writes}), true);
    while ((trigger = estimator_trigger(&estimator, false)) == TRIGGER_NONE);
    ck_assert(trigger == TRIGGER_INTERVAL && writes == 100000);
    estimator_estimate(&estimator);
    do
        estimator_observe(&estimator, 0, fingerprint_hash((struct fingerprint){0, ++writes}),
                          false);
    while ((trigger = estimator_trigger(&estimator, false)) == TRIGGER_NONE);
    ck_assert_int_eq(trigger, TRIGGER_DROP);
    ck_assert_int_eq(estimator_trigger(&estimator, true), TRIGGER_MEMBERSHIP);
    estimator_release(&estimator);
}

static void put(struct prioritized_cache *cache, size_t stream, uint64_t key)
{
    prioritized_put(cache, stream, fingerprint_hash((struct fingerprint){0, key}), 1,
                    &(struct error){0});
}

static bool holds(struct prioritized_cache *cache, uint64_t key)
{
    return prioritized_find(cache, fingerprint_hash((struct fingerprint){0, key})) != NO_BLOCK;
}

/* Key 1 is used twice, and then a scan passes through a cache of two. Only LRU forgets it. */
TEST_EACH(a_scan_displaces_a_reused_key_only_under_lru, 3)
{
    static struct prioritized_cache cache;
    prioritized_init(&cache, 2, (enum policy)_i, seeded(1));
    prioritized_rank(&cache, 0, 1, false);
    put(&cache, 0, 1);
    ck_assert(holds(&cache, 1));
    for (uint64_t key = 2; key < 6; key++)
        put(&cache, 0, key);
    ck_assert(holds(&cache, 1) == (_i != POLICY_LRU));
    ck_assert(holds(&cache, 5) && !holds(&cache, 2));
    prioritized_release(&cache);
}

TEST(a_stream_owns_a_segment_as_long_as_its_priority_and_may_be_refused)
{
    static struct prioritized_cache cache;
    prioritized_init(&cache, 2, POLICY_LRU, seeded(1));
    prioritized_rank(&cache, 0, 1, false);
    prioritized_rank(&cache, 3, 5, true); /* holds nothing, so has no segment */
    prioritized_rank(&cache, 7, 3, false);
    put(&cache, 0, 1);
    put(&cache, 7, 2);
    ck_assert_double_eq(cache.tree[1], 4);
    ck_assert_uint_eq(prioritized_stream_at(&cache, 0.99), 0);
    ck_assert_uint_eq(prioritized_stream_at(&cache, 1.01), 7);
    put(&cache, 3, 3);
    ck_assert(holds(&cache, 1) && holds(&cache, 2) && !holds(&cache, 3));
    prioritized_release(&cache);
}

TEST(post_processing_takes_the_runs_that_were_too_short)
{
    struct scheme *scheme =
        scheme_of(config_of("{'scheme': 'hpdedup', 'hpdedup': {'threshold': 3}}"), 100);
    plan_of_write(scheme, 0, "abcd");
    plan_of_write(scheme, 10, "abc");
    plan_of_write(scheme, 20, "cd");
    ck_assert_uint_eq(scheme->duplicates_inline, 3);
    ck_assert_uint_eq(store_physical_blocks(scheme->store), 6);
    while (scheme->backlog > 0)
        plan_of_background(scheme);
    ck_assert_uint_eq(scheme->duplicates_offline, 2);
    ck_assert_uint_eq(store_physical_blocks(scheme->store), 4);
}

/* One stream's duplicates are within the cache's reach, but for a flood that has none. */
TEST(the_cache_goes_to_the_stream_with_locality)
{
    double found[2];
    for (int by_ldss = 0; by_ldss < 2; by_ldss++)
        found[by_ldss] =
            simulation(
                config_of("{'scheme': 'hpdedup', 'metadata': {'cache': '256KiB'}, 'hpdedup': "
                          "{'threshold': 1, "
                          "'interval_factor': 8, 'allocation': '%s'}, 'workload': {'span': "
                          "'1GiB'}, 'streams': ["
                          "{'workload': {'locality': {'enabled': true, 'rewrite_share': 0, "
                          "'duplicate_share': 0.5, "
                          "'distance': 2000}, 'phases': [{'write': '80MiB', 'rate_iops': 100}]}}, "
                          "{'workload': {'content': 'unique', 'phases': [{'write': '800MiB', "
                          "'rate_iops': 1000}]}}]}",
                          by_ldss ? "ldss" : "shared"),
                NULL)
                ->summary.duplicate_blocks_inline;
    ck_assert_double_gt(found[1], 2 * found[0]);
}

/* GLPK is given a megabyte, and nearly all of it is taken. */
TEST(a_linear_program_that_runs_out_of_memory_is_an_error)
{
    static const uint64_t sample[] = {1, 1, 2, 3, 4, 4, 5, 6};
    glp_mem_limit(1);
    glp_alloc(1, (1 << 20) - 4096);
    ck_assert(isnan(ldss_unseen(sample, COUNT_OF(sample), 100)));
    ck_assert(ldss_unseen(sample, COUNT_OF(sample), 100) >= 2);
    unseen_release_thread();
}

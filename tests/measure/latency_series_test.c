/* The percentiles of samples that are joined or merged. */
#include "tests/support/test.h"

#include "measure/latency_series.h"

/* Each sample has one request. The third joins the second, and the fifth merges the four pairwise.
 */
TEST(joined_and_merged_samples_keep_the_higher_percentile)
{
    static const int64_t latencies_us[] = {10, 500, 20, 300, 40};
    static struct histogram latency[DIRECTIONS];
    static struct latency_series series;
    for (size_t at = 0; at < COUNT_OF(latencies_us); at++) {
        histogram_add(&latency[WRITE], 1000 * latencies_us[at]);
        require(latency_series_cut(
            &series, latency,
            &(struct sample_report){.joins_previous = at == 2, .merges_neighbours = at == 4},
            &(struct error){0}));
    }
    ck_assert_uint_eq(series.count, 2);
    assert_near(series.all[0].p99_ns, 500e3, 0.01);
    assert_near(series.all[1].p50_ns, 300e3, 0.01);
    latency_series_release(&series);
}

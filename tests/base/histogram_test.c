#include "tests/support/inputs.h"

#include "base/histogram.h"

TEST(quantiles_of_an_even_spread_are_within_the_stated_error)
{
    struct histogram *odd = keep(calloc(2, sizeof *odd), free), *even = odd + 1;
    for (int64_t value = 1; value <= 100000; value++)
        histogram_add(value % 2 ? odd : even, value * 1000);
    histogram_merge(odd, even);
    assert_exactly(histogram_mean_ns(odd), 50000500);
    for (int percent = 1; percent <= 100; percent++)
        assert_near(histogram_quantile_ns(odd, percent / 100.0), percent * 1e6, 0.004);
}

TEST(a_lone_value_is_every_quantile_and_none_has_no_quantile)
{
    static const int64_t values[] = {0, 1, 127, 128, 255, 256, 123456789, NEVER};
    struct histogram *histogram = keep(calloc(1, sizeof *histogram), free);
    ck_assert(isnan(histogram_mean_ns(histogram)) && isnan(histogram_quantile_ns(histogram, 0.5)));
    for (size_t at = 0; at < COUNT_OF(values); at++) {
        memset(histogram, 0, sizeof *histogram);
        histogram_add(histogram, values[at]);
        assert_exactly(histogram_quantile_ns(histogram, 0.99), values[at]);
    }
}

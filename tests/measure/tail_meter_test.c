/* The tail meter, on requests whose causes are known. */
#include "tests/support/inputs.h"

#include "measure/tail_meter.h"

static void add_request(struct tail_meter *meter, int64_t hash_ns, int64_t metadata_ns,
                        int64_t cpu_ns)
{
    tail_meter_add(meter, &(struct request_report){.issued_ns = meter->last_finish_ns,
                                                   .finish_ns = meter->last_finish_ns + hash_ns +
                                                                metadata_ns + cpu_ns,
                                                   .common = {.ORIGIN_HASH = hash_ns,
                                                              .ORIGIN_METADATA = metadata_ns,
                                                              .ORIGIN_CPU = cpu_ns}});
}

static struct tail_meter *new_meter(void)
{
    struct tail_meter *meter = keep(calloc(1, sizeof *meter), free);
    meter->history = keep(calloc(1, sizeof *meter->history), free);
    return meter;
}

/* The slowest 1% are 10,000 requests. A fifth of them hash for 10 ms. The rest take 1 ms, of which
 * the first half spend it on metadata and the second half on the processor. Those second ones are
 * far from the slowest when they complete, so they are sampled thinly, and must weigh more. */
TEST(requests_that_join_the_tail_only_later_keep_their_weight)
{
    struct tail_meter *meter = new_meter();
    for (int at = 0; at < 1000000; at++)
        add_request(meter, at < 2000 ? 10 * MILLISECOND : 0,
                    at >= 2000 && at < 6000 ? MILLISECOND : 0,
                    at >= 10000  ? 1000
                    : at >= 6000 ? MILLISECOND
                                 : 0);
    const struct tail *tail = tail_meter_finish(meter);
    assert_exactly(tail->requests, 10000);
    assert_near(tail->origin_share[ORIGIN_HASH], 0.2, 1e-9);
    ck_assert_double_eq_tol(tail->origin_share[ORIGIN_METADATA], 0.4, 0.1);
    ck_assert_double_eq_tol(tail->origin_share[ORIGIN_CPU], 0.4, 0.1);
}

/* One request in 100 takes 1 ms: in hashing with a chance of 0.3, and otherwise in metadata. Half
 * of those 4,000 are stood for by 32 samples, a quarter by another 32, and so on. The estimate's
 * variance is then 0.3 * 0.7 * (4 / 3) / 128, for a standard error of 0.047. */
TEST(the_slowest_requests_are_sampled_densely)
{
    enum { RUNS = 12 };
    double squares = 0;
    for (int seed = 1; seed <= RUNS; seed++) {
        struct tail_meter *meter = new_meter();
        gsl_rng *random = seeded(seed);
        for (int at = 0; at < 400000; at++) {
            bool is_slow = at % 100 == 0, hashes = is_slow && gsl_rng_uniform(random) < 0.3;
            add_request(meter, hashes ? MILLISECOND : 0, is_slow && !hashes ? MILLISECOND : 0,
                        is_slow ? 0 : 1000);
        }
        squares += pow(tail_meter_finish(meter)->origin_share[ORIGIN_HASH] - 0.3, 2);
    }
    ck_assert_double_lt(sqrt(squares / RUNS), 1.5 * 0.047);
}

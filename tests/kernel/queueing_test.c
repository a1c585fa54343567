/* The kernel against queueing theory: Poisson arrivals as events, served by a resource. */
#include "tests/support/inputs.h"

#include "base/histogram.h"
#include "kernel/event_queue.h"
#include "kernel/resource.h"

#include <gsl/gsl_randist.h>

#define SERVICE_NS 1e5

struct station {
    struct event_queue queue;
    struct event arrival;
    struct resource servers;
    struct histogram response;
    gsl_rng *arrivals, *services;
    double gap_ns;
    bool deterministic;
};

static void arrive(void *owner)
{
    struct station *station = owner;
    int64_t now_ns = station->queue.now_ns;
    double service_ns =
        station->deterministic ? SERVICE_NS : gsl_ran_exponential(station->services, SERVICE_NS);
    int64_t finish_ns = resource_take(&station->servers, now_ns) + llround(service_ns);
    resource_give_back(&station->servers, finish_ns);
    histogram_add(&station->response, finish_ns - now_ns);
    event_schedule(&station->queue, &station->arrival,
                   now_ns + llround(gsl_ran_exponential(station->arrivals, station->gap_ns)));
}

static const struct histogram *response_of(size_t servers, double load, bool deterministic)
{
    struct station *station = keep(calloc(1, sizeof *station), free);
    station->arrivals = seeded(1);
    station->services = seeded(2);
    station->gap_ns = SERVICE_NS / load / (double)servers;
    station->deterministic = deterministic;
    require(resource_init(&station->servers, servers, &(struct error){0}));
    require(
        event_register(&station->queue, &station->arrival, arrive, station, &(struct error){0}));
    event_schedule(&station->queue, &station->arrival, 0);
    while (station->response.count < 3000000)
        event_queue_step(&station->queue);
    resource_release(&station->servers);
    event_queue_release(&station->queue);
    return &station->response;
}

static const double loads[] = {0.3, 0.5, 0.8};

/* The response time is exponential, with mean S / (1 - load). */
TEST_EACH(m_m_1_matches_theory, COUNT_OF(loads))
{
    const struct histogram *response = response_of(1, loads[_i], false);
    double mean_ns = SERVICE_NS / (1 - loads[_i]);
    assert_near(histogram_mean_ns(response), mean_ns, 0.02);
    assert_near(histogram_quantile_ns(response, 0.9), mean_ns * log(10), 0.02);
}

/* Pollaczek and Khinchine: the mean wait is S load / (2 (1 - load)). */
TEST_EACH(m_d_1_matches_theory, COUNT_OF(loads))
{
    double load = loads[_i];
    assert_near(histogram_mean_ns(response_of(1, load, true)) - SERVICE_NS,
                SERVICE_NS * load / (2 * (1 - load)), 0.02);
}

/* Erlang's C for 3 servers and 2 erlangs is 4/9, and the mean wait is C S / (3 - 2). */
TEST(m_m_3_matches_theory)
{
    assert_near(histogram_mean_ns(response_of(3, 2.0 / 3, false)), SERVICE_NS * 13 / 9, 0.02);
}

#include "study/controllers/foresight.h"

#include "base/memory.h"
#include "run/application.h"
#include "study/controllers/fluid.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_SLOTS = 1024 };

/* This is the load over time. Slots are merged in pairs whenever the run outgrows them. */
struct load {

    int64_t slot_ns;
    size_t count;
    struct slot
        slots[MOST_SLOTS]; /* While requests are being noted, `other_s` counts the others. */
    double writes, others;
};

static void note_request(void *context, const struct request_timing *timing)
{
    struct load *load = context;
    int64_t time_ns = max_i64(0, timing->issued_ns);
    for (; time_ns / load->slot_ns >= MOST_SLOTS;
         load->slot_ns *= 2, load->count = (load->count + 1) / 2)
        for (size_t at = 0; at < MOST_SLOTS; at++) {
            const struct slot *pair = &load->slots[2 * at % MOST_SLOTS];
            load->slots[at] = 2 * at < MOST_SLOTS
                                  ? (struct slot){0, pair[0].blocks + pair[1].blocks,
                                                  pair[0].other_s + pair[1].other_s}
                                  : (struct slot){0};
        }
    size_t at = (size_t)(time_ns / load->slot_ns);
    bool writes = timing->request.direction == WRITE;
    load->count = max_u64(load->count, at + 1);
    load->slots[at].blocks += writes ? timing->request.blocks : 0;
    load->slots[at].other_s += !writes;
    load->writes += writes;
    load->others += !writes;
}

static double engine_seconds(const struct result *result, enum work_kind kind)
{
    const double *stage_ns = result->stage_ns[kind];
    return (stage_ns[STAGE_CPU] + stage_ns[STAGE_HASH] + stage_ns[STAGE_METADATA]) / 1e9 /
           result->work.threads;
}

/* A closed loop that was held back wanted more than it issued. */
static double wanted_over_issued(const struct result *result, double time_s, size_t *at)
{
    while (*at + 1 < result->sample_count && result->samples[*at].t_s < time_s)
        ++*at;
    if (result->work.is_open_loop || result->sample_count == 0)
        return 1;
    const struct sample *sample = &result->samples[*at];
    double ratio = (sample->target_iops - sample->waived_iops) / sample->iops;
    return isfinite(ratio) && ratio > 1.01 ? ratio : 1;
}

/* What a host cache absorbs never reaches the engine, so the load is scaled to what did. */
static void settle_load(struct load *load, const struct result *offline)
{
    const struct work_done *work = &offline->work;
    double others_s =
        fmax(0, engine_seconds(offline, WORK_THREADS) - work->writing_ns / 1e9 / work->threads);
    size_t sample = 0;
    for (size_t at = 0; at < load->count; at++) {
        struct slot *slot = &load->slots[at];
        slot->seconds = to_seconds(load->slot_ns);
        slot->blocks *= wanted_over_issued(offline, ((double)at + 0.5) * slot->seconds, &sample) *
                        work->blocks_written / offline->summary.blocks_written;
        slot->other_s *= others_s / fmax(1, load->others);
    }
}

static double block_seconds(const struct result *result)
{
    return result->work.writing_ns / 1e9 / result->work.blocks_written / result->work.threads;
}

static double client_seconds(const struct result *result, const struct load *load)
{
    const struct work_done *work = &result->work;
    if (work->is_open_loop || work->cache_blocks > 0 || work->concurrency > 1)
        return 0;
    return result->summary.write_latency_mean_us / 1e6 * load->writes / work->blocks_written;
}

static bool solve(struct foresight *foresight, struct load *load, const struct config *config,
                  struct error *error)
{
    const struct result *all_inline = foresight->runs[MODE_INLINE],
                        *offline = foresight->runs[MODE_OFFLINE];
    if (offline->work.background_steps == 0 || all_inline->work.writing_ns == 0)
        return true;
    settle_load(load, offline);
    struct fluid fluid = {load->slots,
                          load->count,
                          block_seconds(all_inline),
                          block_seconds(offline),
                          engine_seconds(offline, WORK_BACKGROUND) / offline->work.background_steps,
                          client_seconds(all_inline, load),
                          client_seconds(offline, load),
                          offline->work.cache_blocks,
                          offline->work.is_open_loop ? to_seconds(ORDINARY_WAIT_NS) : NAN,
                          run_times_its_drain(config)};
    struct fluid_optimum optimum;
    if (!fluid_solve(&fluid, &optimum, error))
        return false;
    double fluid_ops = fmin(optimum.shortfall_blocks / offline->work.blocks_written, 1) *
                       offline->summary.requests;
    /* A slot that was served faster than the mean cost allows looks like an overload to the fluid.
     * But a controller can always do as well as a run that kept to one mode. */
    foresight->shortfall_ops =
        fmin(fluid_ops, fmin(offline->summary.shortfall_ops, all_inline->summary.shortfall_ops));
    foresight->unreclaimed_gib_s =
        optimum.dirty_block_seconds * (double)config_general(config).block_size / GIB;
    return true;
}

static struct result *run_in_mode(enum dedup_mode mode, const struct config *given,
                                  const struct workload *workload,
                                  const struct run_control *control, struct error *error)
{
    static const char *const deferring[] = {"controller.policy=thesis", "background.mode=pid",
                                            "background.sleep=365d", "replay.drain=instant"};
    struct config *config = config_copy(given, error);
    bool ok = config && config_set(config, "scheme", mode_names[mode], error);
    for (size_t at = 0; ok && mode == MODE_OFFLINE && at < COUNT_OF(deferring); at++)
        ok = config_assign(config, deferring[at], error);
    struct result *result = ok ? simulate_with_room(config, workload, control, error) : NULL;
    config_destroy(config);
    return result;
}

bool foresight_find(struct foresight *foresight, const struct config *config,
                    const struct workload *workload, const struct run_control *control,
                    struct error *error)
{
    *foresight = (struct foresight){0};
    struct load *load = memory_alloc(1, sizeof *load, error);
    if (!load)
        return false;
    load->slot_ns = MILLISECOND;
    struct run_control logged = {.stop = control->stop,
                                 .log = {.request = note_request, .context = load}};
    bool ok = true;
    for (enum dedup_mode mode = MODE_INLINE; ok && mode <= MODE_OFFLINE; mode++)
        ok = (foresight->runs[mode] = run_in_mode(
                  mode, config, workload, mode == MODE_OFFLINE ? &logged : control, error)) &&
             result_is_done(foresight->runs[mode], error);
    ok = ok && solve(foresight, load, config, error);
    free(load);
    return ok;
}

void foresight_release(struct foresight *foresight)
{
    result_destroy(foresight->runs[MODE_INLINE]);
    result_destroy(foresight->runs[MODE_OFFLINE]);
}

json_t *foresight_to_json(const struct foresight *foresight)
{
    return json_pack("{sf sf}", "shortfall_ops", foresight->shortfall_ops, "unreclaimed_gib_s",
                     foresight->unreclaimed_gib_s);
}

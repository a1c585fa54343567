#include "workload/fiu_writer.h"

#include "kernel/memory.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct writer {
    struct source *source;
    struct batch *lanes; /* what is left of each lane's batch; empty once the lane has ended */
    int64_t block_size;
    FILE *out;
};

static void write_line(const struct writer *writer, const struct request *request, int64_t time_ns)
{
    uint64_t sectors = (uint64_t)writer->block_size / 512;
    uint64_t block = request->address & ((UINT64_C(1) << ADDRESS_BLOCK_BITS) - 1);
    fprintf(writer->out, "%" PRId64 " %d generator %" PRIu64 " %" PRIu64 " %c 0 %" PRIu64 " ",
            time_ns, request->process, block * sectors, request->blocks * sectors,
            request->direction == WRITE ? 'W' : 'R', request->address >> ADDRESS_BLOCK_BITS);
    /* The format has a digest for each 4,096 bytes or for each sector, so a block of another size
     * repeats its own. A read's digest is not known, and is written as zero. */
    uint64_t repeats = sectors % 8 ? sectors : sectors / 8;
    for (uint64_t at = 0; at < request->blocks * repeats; at++) {
        struct fingerprint digest = {0};
        if (request->direction == WRITE)
            digest = request->content[at / repeats];
        fprintf(writer->out, "%016" PRIx64 "%016" PRIx64, digest.high, digest.low);
    }
    fputc('\n', writer->out);
}

/* The lane whose request is due first, or the number of lanes if all have ended. Ties go to the
 * first lane from `from` on, so that lanes with no times take turns. */
static size_t earliest_lane(const struct writer *writer, size_t from)
{
    size_t count = writer->source->lanes, best = count;
    for (size_t step = 0; step < count; step++) {
        const struct batch *lane = &writer->lanes[(from + step) % count];
        if (lane->count > 0 &&
            (best == count || lane->requests->time_ns < writer->lanes[best].requests->time_ns))
            best = (from + step) % count;
    }
    return best;
}

/* Moves `*clock_ns` from the phase's start to its end. */
static bool write_phase(struct writer *writer, const struct phase *phase, double peak_iops,
                        int64_t *clock_ns, struct error *error)
{
    struct source *source = writer->source;
    for (size_t lane = 0; lane < source->lanes; lane++)
        if (!source->ops->read(source, lane, &writer->lanes[lane], error))
            return false;

    double interval_ns = 1e9 / (isnan(phase->rate_iops) ? peak_iops : phase->rate_iops);
    int64_t written = 0, end_ns = phase->idle ? phase->duration_ns : 0;
    for (size_t at = 0; (at = earliest_lane(writer, at)) < source->lanes; at++) {
        struct batch *lane = &writer->lanes[at];
        int64_t time_ns = phase->pacing == PACING_NONE ? llround((double)written * interval_ns)
                                                       : lane->requests->time_ns;
        if (time_ns >= phase->duration_ns)
            break;
        if (lane->requests->direction >= DIRECTIONS)
            return fail_input(error, "workload.phases: the FIU format has no trims or flushes");
        write_line(writer, lane->requests++, *clock_ns + time_ns);
        written++;
        end_ns = time_ns + llround(interval_ns);
        if (ferror(writer->out))
            break;
        if (--lane->count == 0 && !source->ops->read(source, at, lane, error))
            return false;
    }
    *clock_ns += end_ns;
    return (!ferror(writer->out) && fflush(writer->out) == 0) ||
           fail_run(error, "cannot write the trace: %s", strerror(errno));
}

bool fiu_write(struct source *source, int64_t block_size, double peak_iops, FILE *out,
               struct error *error)
{
    struct writer writer = {source, allocate(source->lanes, sizeof(struct batch), error),
                            block_size, out};
    struct phase phase;
    int64_t clock_ns = 0;
    bool ok = writer.lanes != NULL;
    while (ok && source->ops->next_phase(source, &phase))
        ok = write_phase(&writer, &phase, peak_iops, &clock_ns, error);
    free(writer.lanes);
    return ok;
}

#include "workload/generator/fiu_writer.h"

#include "workload/timeline.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

static void write_line(FILE *out, int64_t block_size, const struct request *request)
{
    uint64_t sectors = (uint64_t)block_size / 512;
    uint64_t block = block_of(request->address);
    fprintf(out, "%" PRId64 " %d generator %" PRIu64 " %" PRIu64 " %c 0 %" PRIu64 " ",
            request->time_ns, request->process, block * sectors, request->blocks * sectors,
            request->direction == WRITE ? 'W' : 'R', request->address >> ADDRESS_BLOCK_BITS);
    /* The format has a digest for each 4,096 bytes or for each sector, so a block of another size
     * repeats its own. A read's digest is not known, and is written as zero. */
    uint64_t repeats = sectors % 8 ? sectors : sectors / 8;
    for (uint64_t at = 0; at < request->blocks * repeats; at++) {
        struct fingerprint digest = {0};
        if (request->direction == WRITE)
            digest = request->content[at / repeats];
        fprintf(out, "%016" PRIx64 "%016" PRIx64, digest.high, digest.low);
    }
    fputc('\n', out);
}

bool fiu_write(struct source *source, int64_t block_size, double peak_iops, FILE *out,
               struct error *error)
{
    struct timeline timeline;
    struct request request;
    if (!timeline_init(&timeline, source, peak_iops, error))
        return false;
    while (!error->kind && !ferror(out) && timeline_next(&timeline, &request, error)) {
        if (request.direction < DIRECTIONS && !needs_flush(&request))
            write_line(out, block_size, &request);
        else
            error_set(error, ERROR_INPUT,
                      "workload.phases: the FIU format has no trims or flushes");
    }
    timeline_release(&timeline);
    return !error->kind && ((!ferror(out) && fflush(out) == 0) ||
                            fail_run(error, "cannot write the trace: %s", strerror(errno)));
}

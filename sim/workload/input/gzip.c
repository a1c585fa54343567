#include "workload/input/gzip.h"

#include "base/memory.h"

#include <stdlib.h>

struct gzip {
    struct feed feed;
    const struct inflater *inflater;
    void *state;
    bool in_member;
    struct inflation inflation;
    char wrapped[READ_SIZE];
};

struct gzip *gzip_create(struct feed feed, const struct inflater *inflater, struct error *error)
{
    struct gzip *gzip = memory_alloc(1, sizeof *gzip, error);
    if (gzip && (gzip->state = inflater->create())) {
        gzip->feed = feed;
        gzip->inflater = inflater;
        return gzip;
    }
    error_set(error, ERROR_RUN, "out of memory");
    free(gzip);
    return NULL;
}

void gzip_destroy(struct gzip *gzip)
{
    if (gzip)
        gzip->inflater->destroy(gzip->state);
    free(gzip);
}

static bool inflate_some(struct gzip *gzip, struct error *error)
{
    static const char *const faults[] = {[INFLATE_NO_HEADER] = "a member has no header",
                                         [INFLATE_DAMAGED] = "it cannot be inflated",
                                         [INFLATE_WRONG_CHECKSUM] = "it fails its checksum"};
    /* Tapes and some download tools pad a file with zeros, which gzip itself passes over. */
    for (; !gzip->in_member && gzip->inflation.in_left > 0 && *gzip->inflation.in == 0;
         gzip->inflation.in_left--)
        gzip->inflation.in++;
    if (!gzip->in_member && gzip->inflation.in_left == 0)
        return true;
    enum inflate_status status = gzip->inflater->inflate(gzip->state, &gzip->inflation);
    gzip->in_member = status != INFLATE_MEMBER_ENDED;
    if (status == INFLATE_NO_MEMORY)
        return fail_memory(error);
    return !faults[status] || fail_input(error, "damaged gzip data: %s", faults[status]);
}

ssize_t gzip_read(struct gzip *gzip, char *buffer, size_t size, struct error *error)
{
    struct inflation *inflation = &gzip->inflation;
    inflation->out = (uint8_t *)buffer;
    inflation->out_left = (uint32_t)size;
    while (inflate_some(gzip, error)) {
        if (inflation->out_left < size)
            return (ssize_t)(size - inflation->out_left);
        if (inflation->in_left > 0)
            continue;
        ssize_t count = gzip->feed.read(gzip->feed.owner, gzip->wrapped, error);
        if (count == 0 && gzip->in_member)
            error_set(error, ERROR_INPUT, "the gzip stream is cut short");
        if (count <= 0)
            return error->kind ? -1 : 0;
        inflation->in = (uint8_t *)gzip->wrapped;
        inflation->in_left = (uint32_t)count;
    }
    return -1;
}

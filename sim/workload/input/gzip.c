#include "workload/input/gzip.h"

#include "kernel/memory.h"

#include <isa-l/igzip_lib.h>

enum place { BETWEEN_MEMBERS, IN_HEADER, IN_BODY };

struct gzip {
    struct feed feed;
    enum place place;
    struct isal_gzip_header header;
    struct inflate_state state;
    char wrapped[READ_SIZE];
};

struct gzip *gzip_create(struct feed feed, struct error *error)
{
    struct gzip *gzip = memory_alloc(1, sizeof *gzip, error);
    if (gzip) {
        gzip->feed = feed;
        isal_inflate_init(&gzip->state);
    }
    return gzip;
}

/* The header is read apart, because isal_inflate forgets its flags if it spans two reads. */
static int inflate_some(struct gzip *gzip)
{
    struct inflate_state *state = &gzip->state;
    if (gzip->place == BETWEEN_MEMBERS) {
        if (state->avail_in == 0)
            return ISAL_END_INPUT;
        isal_inflate_reset(state);
        gzip->header = (struct isal_gzip_header){0};
        gzip->place = IN_HEADER;
    }
    if (gzip->place == IN_HEADER) {
        int status = isal_read_gzip_header(state, &gzip->header);
        if (status != ISAL_DECOMP_OK)
            return status;
        state->crc_flag = ISAL_GZIP_NO_HDR_VER;
        gzip->place = IN_BODY;
    }
    int status = isal_inflate(state);
    gzip->place = state->block_state == ISAL_BLOCK_FINISH ? BETWEEN_MEMBERS : IN_BODY;
    return status;
}

ssize_t gzip_read(struct gzip *gzip, char *buffer, size_t size, struct error *error)
{
    struct inflate_state *state = &gzip->state;
    state->next_out = (uint8_t *)buffer;
    state->avail_out = (uint32_t)size;
    for (;;) {
        int status = inflate_some(gzip);
        if (status < 0) {
            error_set(error, ERROR_INPUT, "damaged gzip data: %s",
                      status == ISAL_INCORRECT_CHECKSUM ? "it fails its checksum"
                      : gzip->place == IN_HEADER        ? "a member has no header"
                                                        : "it cannot be inflated");
            return -1;
        }
        if (state->avail_out < size)
            return (ssize_t)(size - state->avail_out);
        if (state->avail_in > 0)
            continue;
        ssize_t count = gzip->feed.read(gzip->feed.owner, gzip->wrapped, error);
        if (count == 0 && gzip->place != BETWEEN_MEMBERS)
            error_set(error, ERROR_INPUT, "the gzip stream is cut short");
        if (count <= 0)
            return error->kind ? -1 : 0;
        state->next_in = (uint8_t *)gzip->wrapped;
        state->avail_in = (uint32_t)count;
    }
}

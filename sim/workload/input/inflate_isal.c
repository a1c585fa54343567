#include "workload/input/inflater.h"

#ifdef HAVE_ISAL

#include <isa-l/igzip_lib.h>
#include <stdlib.h>

struct isal {
    bool in_body;
    struct isal_gzip_header header;
    struct inflate_state stream;
};

static void *create(void)
{
    struct isal *isal = calloc(1, sizeof *isal);
    if (isal)
        isal_inflate_init(&isal->stream);
    return isal;
}

/* The header is read apart, because isal_inflate forgets its flags if it spans two reads. */
static enum inflate_status advance(struct isal *isal)
{
    if (!isal->in_body) {
        int status = isal_read_gzip_header(&isal->stream, &isal->header);
        if (status != ISAL_DECOMP_OK)
            return status < 0 ? INFLATE_NO_HEADER : INFLATE_GOES_ON;
        isal->stream.crc_flag = ISAL_GZIP_NO_HDR_VER;
        isal->in_body = true;
    }
    int status = isal_inflate(&isal->stream);
    if (status < 0)
        return status == ISAL_INCORRECT_CHECKSUM ? INFLATE_WRONG_CHECKSUM : INFLATE_DAMAGED;
    return isal->stream.block_state == ISAL_BLOCK_FINISH ? INFLATE_MEMBER_ENDED : INFLATE_GOES_ON;
}

static enum inflate_status inflate_some(void *state, struct inflation *inflation)
{
    struct isal *isal = state;
    struct inflate_state *stream = &isal->stream;
    stream->next_in = inflation->in;
    stream->avail_in = inflation->in_left;
    stream->next_out = inflation->out;
    stream->avail_out = inflation->out_left;
    enum inflate_status status = advance(isal);
    *inflation =
        (struct inflation){stream->next_in, stream->next_out, stream->avail_in, stream->avail_out};
    if (status == INFLATE_MEMBER_ENDED) {
        isal_inflate_reset(stream);
        isal->header = (struct isal_gzip_header){0};
        isal->in_body = false;
    }
    return status;
}

const struct inflater isal_inflater = {create, free, inflate_some};

#endif

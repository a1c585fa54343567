#include "workload/input/inflater.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* Adding this to the window's size makes zlib expect gzip's header and trailer. */
enum { GZIP_WRAPPER = 16 };

static void *create(void)
{
    z_stream *stream = calloc(1, sizeof *stream);
    if (stream && inflateInit2(stream, GZIP_WRAPPER + MAX_WBITS) == Z_OK)
        return stream;
    free(stream);
    return NULL;
}

static void destroy(void *stream)
{
    inflateEnd(stream);
    free(stream);
}

/* zlib tells one kind of damage from another only in its message. */
static enum inflate_status kind_of_damage(const char *message)
{
    if (message && strstr(message, "header"))
        return INFLATE_NO_HEADER;
    return message && strstr(message, "check") ? INFLATE_WRONG_CHECKSUM : INFLATE_DAMAGED;
}

static enum inflate_status inflate_some(void *state, struct inflation *inflation)
{
    z_stream *stream = state;
    stream->next_in = inflation->in;
    stream->avail_in = inflation->in_left;
    stream->next_out = inflation->out;
    stream->avail_out = inflation->out_left;
    int status = inflate(stream, Z_NO_FLUSH);
    *inflation =
        (struct inflation){stream->next_in, stream->next_out, stream->avail_in, stream->avail_out};
    if (status == Z_OK || status == Z_BUF_ERROR)
        return INFLATE_GOES_ON;
    if (status != Z_STREAM_END)
        return status == Z_MEM_ERROR ? INFLATE_NO_MEMORY : kind_of_damage(stream->msg);
    inflateReset(stream);
    return INFLATE_MEMBER_ENDED;
}

const struct inflater zlib_inflater = {create, destroy, inflate_some};

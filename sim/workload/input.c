#include "workload/input.h"

#include "kernel/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>
#include <zlib.h>

/* Small enough that text is parsed while it is still in the processor's cache. */
enum { READ_SIZE = 128 * KIB };

struct input {
    int fd;
    const atomic_bool *cancel;
    uint64_t bytes, line_number;
    XXH3_state_t *hash;

    bool started, ended, gzip, member_open;
    z_stream inflater;
    unsigned char compressed[READ_SIZE];

    char *next, *end; /* the text not yet returned */
    char text[LONGEST_LINE + READ_SIZE + LINE_PADDING];
};

struct input *input_open(const char *path, const atomic_bool *cancel, struct error *error)
{
    struct input *input = allocate(1, sizeof *input, error);
    if (!input)
        return NULL;
    input->cancel = cancel;
    input->next = input->end = input->text;
    input->fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (input->fd < 0)
        error_set(error, ERROR_INPUT, "%s", strerror(errno));
    else if (!(input->hash = XXH3_createState()) || XXH3_64bits_reset(input->hash) != XXH_OK)
        error_set(error, ERROR_RUN, "out of memory");
    else
        return input;
    input_close(input);
    return NULL;
}

void input_close(struct input *input)
{
    if (!input)
        return;
    if (input->gzip)
        inflateEnd(&input->inflater);
    if (input->fd >= 0)
        close(input->fd);
    XXH3_freeState(input->hash);
    free(input);
}

/* Reads at least one byte, or none at the end. Returns -1 on an error. */
static ssize_t read_stored(struct input *input, void *buffer, size_t size, struct error *error)
{
    while (!atomic_load(input->cancel)) {
        if (poll(&(struct pollfd){.fd = input->fd, .events = POLLIN}, 1, 100) <= 0)
            continue;
        ssize_t count = read(input->fd, buffer, size);
        if (count >= 0) {
            input->bytes += (uint64_t)count;
            XXH3_64bits_update(input->hash, buffer, (size_t)count);
            return count;
        }
        if (errno != EINTR && errno != EAGAIN) {
            error_set(error, ERROR_INPUT, "%s", strerror(errno));
            return -1;
        }
    }
    error_set(error, ERROR_RUN, "interrupted");
    return -1;
}

static ssize_t read_inflated(struct input *input, struct error *error)
{
    z_stream *inflater = &input->inflater;
    inflater->next_out = (unsigned char *)input->end;
    inflater->avail_out = READ_SIZE;
    while (inflater->avail_out == READ_SIZE) {
        if (inflater->avail_in == 0) {
            ssize_t count = read_stored(input, input->compressed, READ_SIZE, error);
            if (count == 0 && input->member_open)
                error_set(error, ERROR_INPUT, "the gzip stream is cut short");
            if (count <= 0)
                return error->kind ? -1 : 0;
            inflater->next_in = input->compressed;
            inflater->avail_in = (unsigned)count;
        }
        int status = inflate(inflater, Z_NO_FLUSH);
        input->member_open = status != Z_STREAM_END;
        if (status == Z_STREAM_END)
            status = inflateReset(inflater); /* another member may follow */
        if (status != Z_OK) {
            error_set(error, ERROR_INPUT, "damaged gzip data: %s",
                      inflater->msg ? inflater->msg : zError(status));
            return -1;
        }
    }
    return READ_SIZE - inflater->avail_out;
}

static ssize_t read_first(struct input *input, struct error *error)
{
    input->started = true;
    ssize_t count = read_stored(input, input->end, READ_SIZE, error);
    if (count <= 0 || *input->end != '\x1f') /* gzip's first byte, which is not text */
        return count;
    memcpy(input->compressed, input->end, (size_t)count);
    input->inflater = (z_stream){.next_in = input->compressed, .avail_in = (unsigned)count};
    if (inflateInit2(&input->inflater, 16 + MAX_WBITS) != Z_OK) {
        error_set(error, ERROR_RUN, "out of memory");
        return -1;
    }
    input->gzip = true;
    return read_inflated(input, error);
}

/* Moves the unfinished line to the front and reads more behind it. */
static bool refill(struct input *input, struct error *error)
{
    size_t kept = (size_t)(input->end - input->next);
    if (kept > LONGEST_LINE) {
        input->line_number++;
        return fail_input(error, "the line is longer than the limit of 4 MiB");
    }
    memmove(input->text, input->next, kept);
    input->next = input->text;
    input->end = input->text + kept;

    ssize_t count = !input->started ? read_first(input, error)
                    : input->gzip   ? read_inflated(input, error)
                                    : read_stored(input, input->end, READ_SIZE, error);
    if (count < 0)
        return false;
    input->end += count;
    input->ended = count == 0;
    if (input->ended && kept > 0)
        *input->end++ = '\n';
    return true;
}

bool input_line(struct input *input, struct line *line, struct error *error)
{
    char *newline;
    while (!(newline = memchr(input->next, '\n', (size_t)(input->end - input->next))))
        if (input->ended || !refill(input, error))
            return false;
    *line = (struct line){input->next, newline};
    if (newline > input->next && newline[-1] == '\r')
        line->end--;
    input->next = newline + 1;
    input->line_number++;
    return true;
}

uint64_t input_line_number(const struct input *input)
{
    return input->line_number;
}

uint64_t input_bytes(const struct input *input)
{
    return input->bytes;
}

uint64_t input_hash(const struct input *input)
{
    return XXH3_64bits_digest(input->hash);
}

#include "workload/input/container.h"

#include "base/memory.h"
#include "workload/input/gzip.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

enum { MOST_LAYERS = 5, SNIFF_BYTES = 512 };

/* The first that matches counts. */
static const struct {
    enum wrapping wrapping;
    const char *magic;
    size_t offset;
} signatures[] = {
    {GZIP, "\x1f\x8b", 0},         {XZ, "\xfd\x37zXZ", 0},       {ZSTD, "\x28\xb5\x2f\xfd", 0},
    {ZSTD, "\x50\x2a\x4d\x18", 0}, /* as pzstd begins */
    {BZIP2, "1AY&SY", 4},          {LZ4, "\x04\x22\x4d\x18", 0}, {LZ4, "\x02\x21\x4c\x18", 0},
    {ZIP, "PK\x03\x04", 0},        {TAR, "ustar", 257},
};

/* Each layer unwraps what the one before it gives. The first is the file itself. */
struct layer {
    struct container *container;
    enum wrapping wrapping;
    struct gzip *gzip;
    struct unpacker *unpacker;
    size_t sniffed_count; /* bytes that were read from this layer, and wait to be read again */
    char sniffed[READ_SIZE];
};

struct container {
    int fd;
    const atomic_bool *cancel;
    uint64_t bytes;
    XXH3_state_t *hash;
    bool started;
    struct omissions omissions;
    char member[256];
    size_t depth;
    struct layer layers[MOST_LAYERS];
};

struct container *container_open(const char *path, const atomic_bool *cancel, struct error *error)
{
    struct container *container = memory_alloc(1, sizeof *container, error);
    if (!container)
        return NULL;
    container->cancel = cancel;
    container->layers[container->depth++].container = container;
    container->fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (container->fd < 0)
        error_set(error, ERROR_INPUT, "%s", strerror(errno));
    else if (!(container->hash = XXH3_createState()) ||
             XXH3_64bits_reset(container->hash) != XXH_OK)
        error_set(error, ERROR_RUN, "out of memory");
    else
        return container;
    container_close(container);
    return NULL;
}

static struct layer *top_layer(struct container *container)
{
    return &container->layers[container->depth - 1];
}

static void pop_layer(struct container *container)
{
    gzip_destroy(top_layer(container)->gzip);
    unpacker_close(top_layer(container)->unpacker);
    container->depth--;
}

void container_close(struct container *container)
{
    if (!container)
        return;
    while (container->depth > 1)
        pop_layer(container);
    if (container->fd >= 0)
        close(container->fd);
    XXH3_freeState(container->hash);
    free(container);
}

static ssize_t read_stored(struct container *container, char *buffer, size_t size,
                           struct error *error)
{
    while (!atomic_load(container->cancel)) {
        if (poll(&(struct pollfd){.fd = container->fd, .events = POLLIN}, 1, 100) <= 0)
            continue;
        ssize_t count = read(container->fd, buffer, size);
        if (count >= 0) {
            container->bytes += (uint64_t)count;
            XXH3_64bits_update(container->hash, buffer, (size_t)count);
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

static ssize_t read_fresh(struct layer *layer, char *buffer, size_t size, struct error *error)
{
    return layer->gzip       ? gzip_read(layer->gzip, buffer, size, error)
           : layer->unpacker ? unpacker_read(layer->unpacker, buffer, size, error)
                             : read_stored(layer->container, buffer, size, error);
}

static ssize_t read_layer(void *owner, char *buffer, struct error *error)
{
    struct layer *layer = owner;
    size_t count = layer->sniffed_count;
    if (count == 0)
        return read_fresh(layer, buffer, READ_SIZE, error);
    memcpy(buffer, layer->sniffed, count);
    layer->sniffed_count = 0;
    return (ssize_t)count;
}

/* What wraps the layer's bytes, or STORED if nothing does. */
static bool sniff(struct layer *layer, enum wrapping *found, struct error *error)
{
    ssize_t count = 1;
    for (layer->sniffed_count = 0; count > 0 && layer->sniffed_count < SNIFF_BYTES;) {
        count = read_fresh(layer, layer->sniffed + layer->sniffed_count,
                           READ_SIZE - layer->sniffed_count, error);
        layer->sniffed_count += count > 0 ? (size_t)count : 0;
    }
    *found = STORED;
    for (size_t at = 0; at < COUNT_OF(signatures) && *found == STORED; at++) {
        size_t length = strlen(signatures[at].magic), offset = signatures[at].offset;
        if (layer->sniffed_count >= offset + length &&
            memcmp(layer->sniffed + offset, signatures[at].magic, length) == 0)
            *found = signatures[at].wrapping;
    }
    return count >= 0;
}

static bool push_layer(struct container *container, enum wrapping wrapping, struct error *error)
{
    if (container->depth == MOST_LAYERS)
        return fail_input(error, "more wrappings than the limit of %d", MOST_LAYERS - 1);
    struct feed feed = {read_layer, top_layer(container)};
    bool may_be_cut = wrapping == TAR && container->depth == 1;
    struct layer *layer = &container->layers[container->depth++];
    memset(layer, 0, offsetof(struct layer, sniffed));
    layer->container = container;
    layer->wrapping = wrapping;
    if (wrapping == GZIP)
        layer->gzip = gzip_create(feed, &FASTEST_INFLATER, error);
    else
        layer->unpacker = unpacker_open(wrapping, feed, may_be_cut, &container->omissions, error);
    return layer->gzip || layer->unpacker;
}

/* Leaves on top the innermost archive that has another entry. */
static bool advance(struct container *container, struct error *error)
{
    for (; container->depth > 1 && !error->kind; pop_layer(container)) {
        struct layer *layer = top_layer(container);
        const char *name =
            has_members(layer->wrapping) ? unpacker_next(layer->unpacker, error) : NULL;
        if (name) {
            snprintf(container->member, sizeof container->member, "%s", name);
            return true;
        }
    }
    return false;
}

bool container_next(struct container *container, struct error *error)
{
    bool ok = !container->started || advance(container, error);
    container->started = true;
    for (enum wrapping found; ok && sniff(top_layer(container), &found, error);) {
        if (found == STORED)
            return true;
        ok = push_layer(container, found, error) &&
             (!has_members(found) || advance(container, error));
    }
    return false;
}

const char *container_member(const struct container *container)
{
    return *container->member ? container->member : NULL;
}

ssize_t container_read(struct container *container, char *buffer, struct error *error)
{
    return read_layer(top_layer(container), buffer, error);
}

const struct omissions *container_omissions(const struct container *container)
{
    return &container->omissions;
}

uint64_t container_bytes(const struct container *container)
{
    return container->bytes;
}

bool container_hash(struct container *container, uint64_t *hash, struct error *error)
{
    while (read_stored(container, container->layers[0].sniffed, READ_SIZE, error) > 0)
        continue;
    *hash = XXH3_64bits_digest(container->hash);
    return !error->kind;
}

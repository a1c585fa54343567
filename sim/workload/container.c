#include "workload/container.h"

#include "kernel/memory.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>
#include <zlib.h>

enum { MOST_LAYERS = 5, SNIFF_BYTES = 512 };
enum wrapping { STORED, GZIP, XZ, ZSTD, ZIP, TAR };

static const struct {
    const char *name, *magic;
    size_t offset;
} wrappings[] = {
    [GZIP] = {"gzip", "\x1f\x8b", 0},
    [XZ] = {"xz", "\xfd\x37zXZ", 0},
    [ZSTD] = {"zstd", "\x28\xb5\x2f\xfd", 0},
    [ZIP] = {"zip", "PK\x03\x04", 0},
    [TAR] = {"tar", "ustar", 257},
};

/* Each layer unwraps what the one before it gives. The first is the file itself. */
struct layer {
    struct container *container;
    enum wrapping wrapping;
    z_stream inflater;
    bool inside_gzip_member, ends_in_nul;
    struct archive *archive;
    size_t sniffed_count; /* bytes that were read from this layer, and wait to be read again */
    char sniffed[READ_SIZE], wrapped[READ_SIZE];
};

struct container {
    int fd;
    const atomic_bool *cancel;
    struct error *error; /* of the call under way */
    uint64_t bytes;
    XXH3_state_t *hash;
    bool started, was_cut;
    char member[256];
    size_t depth;
    struct layer layers[MOST_LAYERS];
};

static ssize_t read_layer(struct layer *layer, char *buffer, size_t size);

struct container *container_open(const char *path, const atomic_bool *cancel, struct error *error)
{
    struct container *container = allocate(1, sizeof *container, error);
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

static void pop_layer(struct container *container)
{
    struct layer *layer = &container->layers[--container->depth];
    if (layer->wrapping == GZIP)
        inflateEnd(&layer->inflater);
    archive_read_free(layer->archive);
    layer->archive = NULL;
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

static ssize_t read_stored(struct container *container, char *buffer, size_t size)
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
            error_set(container->error, ERROR_INPUT, "%s", strerror(errno));
            return -1;
        }
    }
    error_set(container->error, ERROR_RUN, "interrupted");
    return -1;
}

// NOLINTNEXTLINE(misc-no-recursion): once for each layer
static ssize_t read_inflated(struct layer *layer, char *buffer, size_t size)
{
    struct error *error = layer->container->error;
    z_stream *inflater = &layer->inflater;
    inflater->next_out = (unsigned char *)buffer;
    inflater->avail_out = (unsigned)size;
    while (inflater->avail_out == size) {
        if (inflater->avail_in == 0) {
            ssize_t count = read_layer(layer - 1, layer->wrapped, READ_SIZE);
            if (count == 0 && layer->inside_gzip_member)
                error_set(error, ERROR_INPUT, "the gzip stream is cut short");
            if (count <= 0)
                return error->kind ? -1 : 0;
            inflater->next_in = (unsigned char *)layer->wrapped;
            inflater->avail_in = (unsigned)count;
        }
        int status = inflate(inflater, Z_NO_FLUSH);
        layer->inside_gzip_member = status != Z_STREAM_END;
        if (status == Z_STREAM_END)
            status = inflateReset(inflater); /* another member may follow */
        if (status != Z_OK) {
            error_set(error, ERROR_INPUT, "damaged gzip data: %s",
                      inflater->msg ? inflater->msg : zError(status));
            return -1;
        }
    }
    return (ssize_t)(size - inflater->avail_out);
}

static bool fail_archive(const struct layer *layer)
{
    const char *cause = archive_error_string(layer->archive);
    return fail_input(layer->container->error, "the %s data is damaged or cut short%s%s",
                      wrappings[layer->wrapping].name, cause ? ": " : "", cause ? cause : "");
}

/* People cut the start off a tar with `head`, and what they get may be padded with NULs. */
static bool is_cut_tar(const struct layer *layer)
{
    return layer->wrapping == TAR && layer[-1].wrapping == STORED && layer->ends_in_nul &&
           !layer->container->error->kind;
}

static ssize_t read_archived(struct layer *layer, char *buffer, size_t size)
{
    /* A call that fails loses what it had gathered, so a tar that may be cut is read in small
     * steps. */
    if (layer->wrapping == TAR && layer[-1].wrapping == STORED)
        size = min_u64(size, SNIFF_BYTES);
    ssize_t got = layer->container->was_cut ? 0 : archive_read_data(layer->archive, buffer, size);
    if (got > 0)
        layer->ends_in_nul = buffer[got - 1] == '\0';
    if (got >= 0)
        return got;
    layer->container->was_cut = is_cut_tar(layer);
    return layer->container->was_cut || fail_archive(layer) ? 0 : -1;
}

// NOLINTNEXTLINE(misc-no-recursion): once for each layer
static ssize_t read_fresh(struct layer *layer, char *buffer, size_t size)
{
    return layer->wrapping == STORED ? read_stored(layer->container, buffer, size)
           : layer->wrapping == GZIP ? read_inflated(layer, buffer, size)
                                     : read_archived(layer, buffer, size);
}

/* `size` is READ_SIZE, so what was sniffed fits. */
// NOLINTNEXTLINE(misc-no-recursion): once for each layer
static ssize_t read_layer(struct layer *layer, char *buffer, size_t size)
{
    size_t count = layer->sniffed_count;
    if (count == 0)
        return read_fresh(layer, buffer, size);
    memcpy(buffer, layer->sniffed, count);
    layer->sniffed_count = 0;
    return (ssize_t)count;
}

static la_ssize_t feed_archive(struct archive *archive, void *owner, const void **block)
{
    (void)archive;
    struct layer *layer = owner;
    *block = layer->wrapped;
    return read_layer(layer - 1, layer->wrapped, READ_SIZE);
}

/* What wraps the layer's bytes, or STORED if nothing does. */
static bool sniff(struct layer *layer, enum wrapping *found)
{
    ssize_t count = 1;
    for (layer->sniffed_count = 0; count > 0 && layer->sniffed_count < SNIFF_BYTES;) {
        count = read_fresh(layer, layer->sniffed + layer->sniffed_count,
                           READ_SIZE - layer->sniffed_count);
        layer->sniffed_count += count > 0 ? (size_t)count : 0;
    }
    *found = STORED;
    for (enum wrapping at = TAR; at > STORED; at--) {
        size_t length = strlen(wrappings[at].magic), offset = wrappings[at].offset;
        if (layer->sniffed_count >= offset + length &&
            memcmp(layer->sniffed + offset, wrappings[at].magic, length) == 0)
            *found = at;
    }
    return count >= 0;
}

static bool push_layer(struct container *container, enum wrapping wrapping)
{
    if (container->depth == MOST_LAYERS)
        return fail_input(container->error, "more wrappings than the limit of %d", MOST_LAYERS - 1);
    struct layer *layer = &container->layers[container->depth++];
    memset(layer, 0, offsetof(struct layer, sniffed));
    layer->container = container;
    layer->wrapping = wrapping;
    if (wrapping == GZIP)
        return inflateInit2(&layer->inflater, 16 + MAX_WBITS) == Z_OK ||
               fail_memory(container->error);
    struct archive *archive = layer->archive = archive_read_new();
    if (!archive)
        return fail_memory(container->error);
    if (wrapping == XZ || wrapping == ZSTD)
        (wrapping == XZ ? archive_read_support_filter_xz
                        : archive_read_support_filter_zstd)(archive);
    (wrapping == TAR   ? archive_read_support_format_tar
     : wrapping == ZIP ? archive_read_support_format_zip_streamable
                       : archive_read_support_format_raw)(archive);
    struct archive_entry *only;
    return (archive_read_open(archive, layer, NULL, feed_archive, NULL) == ARCHIVE_OK &&
            (wrapping >= ZIP || archive_read_next_header(archive, &only) == ARCHIVE_OK)) ||
           fail_archive(layer);
}

bool is_beside_traces(const char *path)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    return *name == '.' || strncasecmp(name, "readme", 6) == 0 ||
           strncasecmp(name, "licen", 5) == 0;
}

/* False at the archive's end, by when every checksum around it has been verified. */
static bool next_entry(struct layer *layer)
{
    struct archive_entry *entry;
    int status = ARCHIVE_EOF;
    while (!layer->container->was_cut &&
           (status = archive_read_next_header(layer->archive, &entry)) >= ARCHIVE_WARN &&
           status != ARCHIVE_EOF && status != ARCHIVE_RETRY) {
        const char *name = archive_entry_pathname(entry);
        if (archive_entry_filetype(entry) != AE_IFREG || (name && is_beside_traces(name)))
            continue;
        snprintf(layer->container->member, sizeof layer->container->member, "%s",
                 name ? name : "?");
        return true;
    }
    if (status != ARCHIVE_EOF)
        return fail_archive(layer);
    while (read_layer(layer - 1, layer->wrapped, READ_SIZE) > 0)
        ;
    return false;
}

/* Leaves on top the innermost archive that has another entry. */
static bool advance(struct container *container)
{
    for (; container->depth > 1 && !container->error->kind; pop_layer(container)) {
        struct layer *layer = &container->layers[container->depth - 1];
        if (layer->wrapping >= ZIP && next_entry(layer))
            return true;
    }
    return false;
}

bool container_next(struct container *container, struct error *error)
{
    container->error = error;
    bool ok = !container->started || advance(container);
    container->started = true;
    for (enum wrapping found; ok && sniff(&container->layers[container->depth - 1], &found);) {
        if (found == STORED)
            return true;
        ok = push_layer(container, found) && (found < ZIP || advance(container));
    }
    return false;
}

const char *container_member(const struct container *container)
{
    return *container->member ? container->member : NULL;
}

ssize_t container_read(struct container *container, char *buffer, struct error *error)
{
    container->error = error;
    return read_layer(&container->layers[container->depth - 1], buffer, READ_SIZE);
}

bool container_was_cut(const struct container *container)
{
    return container->was_cut;
}

uint64_t container_bytes(const struct container *container)
{
    return container->bytes;
}

bool container_hash(struct container *container, uint64_t *hash, struct error *error)
{
    container->error = error;
    while (read_stored(container, container->layers[0].wrapped, READ_SIZE) > 0)
        ;
    *hash = XXH3_64bits_digest(container->hash);
    return !error->kind;
}

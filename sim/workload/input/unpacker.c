#include "workload/input/unpacker.h"

#include "base/memory.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdlib.h>
#include <string.h>

enum { TAR_BLOCK = 512, TAIL_BYTES = 4096 };

struct unpacker {
    enum wrapping wrapping;
    struct feed feed;
    struct archive *archive;
    struct omissions *omissions;
    struct error *error; /* of the call under way */
    bool may_be_cut, ends_in_nul, was_cut;
    unsigned char tail[TAIL_BYTES]; /* the latest bytes that it was fed */
    char wrapped[READ_SIZE];
};

static la_ssize_t feed_archive(struct archive *archive, void *owner, const void **block)
{
    (void)archive;
    struct unpacker *unpacker = owner;
    *block = unpacker->wrapped;
    ssize_t count = unpacker->feed.read(unpacker->feed.owner, unpacker->wrapped, unpacker->error);
    if (count > 0) {
        size_t fresh = min_u64((size_t)count, TAIL_BYTES), kept = TAIL_BYTES - fresh;
        memmove(unpacker->tail, unpacker->tail + fresh, kept);
        memcpy(unpacker->tail + kept, unpacker->wrapped + count - fresh, fresh);
    }
    return count;
}

static bool fail_damaged(const struct unpacker *unpacker, const char *cause)
{
    static const char *const names[] = {[XZ] = "xz",   [ZSTD] = "zstd", [BZIP2] = "bzip2",
                                        [LZ4] = "lz4", [ZIP] = "zip",   [TAR] = "tar"};
    cause = cause ? cause : archive_error_string(unpacker->archive);
    return fail_input(unpacker->error, "the %s data is damaged or cut short%s%s",
                      names[unpacker->wrapping], cause ? ": " : "", cause ? cause : "");
}

static bool begin(struct unpacker *unpacker)
{
    struct archive *archive = unpacker->archive = archive_read_new();
    enum wrapping wrapping = unpacker->wrapping;
    if (!archive)
        return fail_memory(unpacker->error);
    if (!has_members(wrapping))
        (wrapping == XZ      ? archive_read_support_filter_xz
         : wrapping == BZIP2 ? archive_read_support_filter_bzip2
         : wrapping == LZ4   ? archive_read_support_filter_lz4
                             : archive_read_support_filter_zstd)(archive);
    (wrapping == TAR   ? archive_read_support_format_tar
     : wrapping == ZIP ? archive_read_support_format_zip_streamable
                       : archive_read_support_format_raw)(archive);
    if (wrapping == TAR) /* Tars that were joined with cat have an end mark between them. */
        archive_read_set_format_option(archive, "tar", "read_concatenated_archives", "1");
    struct archive_entry *only;
    return (archive_read_open(archive, unpacker, NULL, feed_archive, NULL) == ARCHIVE_OK &&
            (has_members(wrapping) || archive_read_next_header(archive, &only) == ARCHIVE_OK)) ||
           fail_damaged(unpacker, NULL);
}

struct unpacker *unpacker_open(enum wrapping wrapping, struct feed feed, bool may_be_cut,
                               struct omissions *omissions, struct error *error)
{
    struct unpacker *unpacker = memory_alloc(1, sizeof *unpacker, error);
    if (!unpacker)
        return NULL;
    unpacker->wrapping = wrapping;
    unpacker->feed = feed;
    unpacker->omissions = omissions;
    unpacker->error = error;
    unpacker->may_be_cut = may_be_cut;
    if (begin(unpacker))
        return unpacker;
    unpacker_close(unpacker);
    return NULL;
}

void unpacker_close(struct unpacker *unpacker)
{
    if (unpacker)
        archive_read_free(unpacker->archive);
    free(unpacker);
}

/* The streaming reader passes over an entry whose header is damaged, so the count in the zip's end
 * record is the only sign of it. A zip with too many entries to count there is not checked. */
static void check_zip_count(const struct unpacker *unpacker)
{
    enum { END_RECORD = 22, COUNT_AT = 10 };
    for (const unsigned char *at = unpacker->tail + TAIL_BYTES - END_RECORD; at > unpacker->tail;
         at--) {
        if (memcmp(at, "PK\x05\x06", 4) != 0)
            continue;
        int listed = at[COUNT_AT] | at[COUNT_AT + 1] << 8;
        if (listed != UINT16_MAX && listed != (uint16_t)archive_file_count(unpacker->archive))
            fail_damaged(unpacker, "its entries are not those that its directory lists");
        return;
    }
}

static void finish(struct unpacker *unpacker)
{
    static const char last_block[TAR_BLOCK];
    while (feed_archive(unpacker->archive, unpacker, &(const void *){0}) > 0)
        continue;
    if (unpacker->wrapping == ZIP)
        check_zip_count(unpacker);
    else
        unpacker->omissions->cut_tars +=
            unpacker->was_cut ||
            memcmp(unpacker->tail + TAIL_BYTES - TAR_BLOCK, last_block, TAR_BLOCK) != 0;
}

const char *unpacker_next(struct unpacker *unpacker, struct error *error)
{
    unpacker->error = error;
    struct archive_entry *entry;
    int status = ARCHIVE_EOF;
    while (!unpacker->was_cut &&
           ((status = archive_read_next_header(unpacker->archive, &entry)) == ARCHIVE_OK ||
            status == ARCHIVE_WARN)) {
        const char *name = archive_entry_pathname(entry);
        if (name && omit_by_name(unpacker->omissions, name))
            continue;
        if (archive_entry_hardlink(entry) || archive_entry_symlink(entry))
            unpacker->omissions->links++;
        else if (archive_entry_filetype(entry) == AE_IFREG)
            return name ? name : "?";
    }
    if (status == ARCHIVE_EOF)
        finish(unpacker);
    else
        fail_damaged(unpacker, NULL);
    return NULL;
}

ssize_t unpacker_read(struct unpacker *unpacker, char *buffer, size_t size, struct error *error)
{
    unpacker->error = error;
    /* A call that fails loses what it had gathered, so a tar that may be cut is read in steps. */
    size = unpacker->may_be_cut ? min_u64(size, TAR_BLOCK) : size;
    ssize_t count = unpacker->was_cut ? 0 : archive_read_data(unpacker->archive, buffer, size);
    if (count > 0)
        unpacker->ends_in_nul = buffer[count - 1] == '\0';
    if (count >= 0)
        return count;
    /* People cut the start off a tar with `head`, and what they get may be padded with NULs. */
    unpacker->was_cut = unpacker->may_be_cut && unpacker->ends_in_nul && !error->kind;
    return unpacker->was_cut || fail_damaged(unpacker, NULL) ? 0 : -1;
}

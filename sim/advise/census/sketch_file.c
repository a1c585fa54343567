#include "advise/census/sketch_file.h"

#include "files/signatures.h"
#include "workload/formats/scan.h"

#include <fnmatch.h>
#include <zlib.h>

enum { WORD = 8, HEADER_BYTES = 3 * WORD, LARGEST_SKETCH = 256 * MIB };

/* Reads all that follows the first word, and checks it as if that word were the right one. The last
 * word is the CRC-32 of all before it. */
static bool passes_checksum(struct input *input, struct error *error)
{
    uLong checksum = crc32(0, (const Bytef *)SKETCH_MAGIC, SKETCH_MAGIC_BYTES);
    if (!input_bytes(input, SKETCH_MAGIC_BYTES, error))
        return false;
    for (uint64_t done = 0; done < LARGEST_SKETCH;) {
        struct line ahead = input_ahead(input);
        size_t left = (size_t)(ahead.end - ahead.text);
        if (left > WORD) {
            const char *bytes = input_bytes(input, left - WORD, error);
            checksum = crc32(checksum, (const Bytef *)bytes, (uInt)(left - WORD));
            done += left - WORD;
        } else if (!input_look_ahead(input, WORD + 1, error)) {
            ahead = input_ahead(input);
            return !error->kind && ahead.end - ahead.text == WORD &&
                   load_word(ahead.text) == checksum;
        }
    }
    return false;
}

/* A transfer as text changes the magic's last byte, and a cut may leave only a part of it. */
static bool begins_like_sketch(struct line start)
{
    size_t length = min_u64((size_t)(start.end - start.text), SKETCH_MAGIC_BYTES - 1);
    return length > 1 && memcmp(start.text, SKETCH_MAGIC, length) == 0;
}

/* The version and a flag follow the first word, which spares most other files the checksum. */
static bool has_sketch_fields(struct line start)
{
    return start.end - start.text >= HEADER_BYTES &&
           load_word(start.text + WORD) - 1 < SKETCH_VERSION &&
           load_word(start.text + 2 * WORD) <= 1;
}

bool is_sketch(const char *path)
{
    struct error ignored = {0};
    struct unwrapped_file *file = unwrapped_file_open(path, &ignored);
    bool is_archive = file && container_member(file->container);
    bool is_named = fnmatch("*.sketch?(.gz|.xz|.zst|.bz2|.lz4)", path, FNM_EXTMATCH) == 0;
    struct line start = file ? input_ahead(&file->input) : (struct line){0};
    bool is_one =
        !is_archive && (is_named || begins_like_sketch(start) ||
                        (has_sketch_fields(start) && passes_checksum(&file->input, &ignored)));
    unwrapped_file_close(file);
    return is_one;
}

static bool verify(struct input *input, struct error *error)
{
    input_look_ahead(input, HEADER_BYTES, error);
    struct line start = input_ahead(input);
    if (start.text == start.end)
        return fail_input(error, "the sketch is empty; save or copy it again");
    bool has_header = start.end - start.text >= HEADER_BYTES;
    bool has_magic = has_header && memcmp(start.text, SKETCH_MAGIC, SKETCH_MAGIC_BYTES) == 0;
    bool says_later = has_magic && load_word(start.text + WORD) > SKETCH_VERSION;
    bool is_sound = passes_checksum(input, error);
    if (error->kind)
        return fail_within(error, "the sketch is damaged");
    if (says_later)
        return fail_input(error, "the sketch is %sfrom a later version of hiods-sim",
                          is_sound ? "" : "damaged, or is ");
    if (has_header && !has_magic)
        return fail_input(error, "the sketch is damaged in its first word%s",
                          is_sound ? "" : ", or is no sketch; --raw reads a file as data");
    return is_sound || fail_input(error, "the sketch is damaged or cut short");
}

bool sketch_verify(const char *path, struct error *error)
{
    struct unwrapped_file *file = unwrapped_file_open(path, error);
    bool ok = file ? verify(&file->input, error) : fail_within(error, "the sketch cannot be read");
    unwrapped_file_close(file);
    return ok || fail_within(error, "%s", path);
}

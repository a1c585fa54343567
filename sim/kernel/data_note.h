/* What a capture knows of its data beyond single blocks: where files lie, and how far whole records
 * compress. A record is the unit that a file system such as ZFS compresses and deduplicates.
 *
 * Compressing every record at every size would be many times slower than reading it, so a capture
 * measures a sample. Each measured size comes with its record's basis, which a reader can work out
 * for any record from its blocks, and from which it estimates the records that were not measured.
 */
#pragma once

#include "kernel/compressed_size.h"

enum record_codec { CODEC_OFF, CODEC_LZ4, CODEC_ZSTD, CODECS };

/* Records of class c have MEASURED_BLOCK << c bytes. A short file is in the first that holds it. */
enum { RECORD_CLASSES = 6, LARGEST_RECORD_BLOCKS = LARGEST_SIZED_BLOCK / MEASURED_BLOCK };

/* ZFS also has large records, of 256 KiB to 1 MiB, in three further classes. The basis of one is
 * the sum of the compressed sizes of its parts, each of LARGEST_RECORD_BLOCKS. */
enum { ALL_RECORD_CLASSES = 9, MOST_RECORD_PARTS = 8 };

/* Returns what a part that has only zeros adds to that basis. */
static inline uint32_t zero_part_bytes(enum record_codec codec)
{
    return codec == CODEC_LZ4 ? 512 : 4;
}

/* A note with CODEC_OFF says that a file of a scanned folder begins at the address. */
struct data_note {
    uint64_t address; /* It counts blocks of MEASURED_BLOCK. */
    uint64_t bytes;   /* This is the compressed size, or the file's length in whole sectors. */
    uint32_t basis;
    uint8_t codec, record_class;
};

struct data_notes {
    const struct data_note *all;
    size_t count;
};

/* One write carries at most this many. */
enum { MOST_NOTES = 1024 };

static inline unsigned record_class_of(uint64_t blocks)
{
    return blocks > 1 ? 64 - (unsigned)__builtin_clzll(blocks - 1) : 0;
}

/* A brief is a block's content in one word: 51 bits of its hash, above its size under LZ4. */
typedef uint64_t block_brief;
enum { ZERO_BRIEF = 0 };

/* `size` is 0 for a block of zeros. */
static inline block_brief brief_of(struct fingerprint content, uint32_t size)
{
    return size > 0 ? fingerprint_hash(content) >> SIZE_BITS << SIZE_BITS | size : ZERO_BRIEF;
}

static inline uint32_t brief_size(block_brief brief)
{
    return brief % (1 << SIZE_BITS);
}

/* This is about what LZ4 needs to say that 4 KiB repeat earlier bytes. */
enum { REPEAT_BYTES = 16 };

/* A basis is the sum of the blocks' sizes, where zeros and repeats count as REPEAT_BYTES. */
static inline uint32_t record_basis(const block_brief *briefs, size_t count)
{
    uint64_t seen[4] = {0};
    uint32_t basis = 0;
    for (size_t at = 0; at < count; at++) {
        uint64_t *word = &seen[briefs[at] >> 62], bit = UINT64_C(1) << (briefs[at] >> 56 & 63);
        bool is_new = brief_size(briefs[at]) > 0;
        for (size_t earlier = 0; is_new && *word & bit && earlier < at; earlier++)
            is_new = briefs[earlier] != briefs[at];
        *word |= bit;
        basis += is_new ? brief_size(briefs[at]) : REPEAT_BYTES;
    }
    return basis;
}

/* A record with a basis this small may fit inside a block pointer, so a scan always measures it. */
static inline bool basis_is_tiny(uint32_t basis, size_t blocks)
{
    return basis <= 256 + REPEAT_BYTES * blocks;
}

/* Chooses which records a capture compresses, and measures them.
 *
 * For each size and codec, one record is taken from every stretch of so many, at a place that a
 * hash chooses. The stretches are as long as they must be for the work to stay within a fixed
 * budget. */
#pragma once

#include "capture/digest.h"
#include "capture/extent_list.h"
#include "kernel/data_note.h"

/* A sampling plan gives the length of those stretches. With 0, only tiny records are measured. */
struct sampling_plan {
    uint64_t strides[CODECS][RECORD_CLASSES];
    uint64_t large_stride; /* Large records are measured in one MiB of so many. */
    uint64_t seed;
    size_t block_stride; /* One block in this many is compressed. */
};

/* With an `expected_bytes` of 0, it measures every record. */
struct sampling_plan sampling_plan_for(uint64_t expected_bytes, bool samples_blocks);

uint64_t sampling_stride(const struct sampling_plan *plan, enum record_codec codec,
                         unsigned size_class, bool is_short_file);

/* These are whole blocks of an image, which have just been read or written. */
struct digested_blocks {
    const struct image *image;
    const struct extent_list *left_out; /* These extents count as holes. May be NULL. */
    uint64_t image_address;             /* The image begins at this block of its volume. */
    bool is_file;                       /* If it is short, it is one short record. */
    bool is_final;                      /* No later write will change these records. */
    uint64_t first;
    size_t count;
    const uint8_t *data; /* If this is NULL, the data is read from the image. */
    const struct fingerprint *digests;
    const uint16_t *sizes;
};

/* Measures the chosen records among those that the blocks complete, or if they are final, touch.
 * Returns how many notes it made, which leaves room for one more below MOST_NOTES. */
size_t sample_records(const struct sampling_plan *plan, const struct digested_blocks *blocks,
                      struct size_cache *cache, struct data_note *notes);

/* Large records are measured in blocks that are a whole MiB of the image, or the end of a file. */
bool has_chosen_large_records(const struct sampling_plan *plan,
                              const struct digested_blocks *blocks);

enum { MOST_LARGE_NOTES = 2 * (MOST_RECORD_PARTS - 1) };

/* The blocks' data must be padded with zeros to a MiB. Returns how many notes were made. */
size_t sample_large_records(const struct digested_blocks *blocks, struct data_note *notes);

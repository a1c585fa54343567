/* A recorder carries out a client's requests on an image, and writes each one to a trace.
 *
 * Any number of threads may call it at once. Changes to one block take turns, so the trace has them
 * in the order in which they reached the image. A failure to write the trace never fails a request.
 * A request that does fail returns false, with the cause in errno. */
#pragma once

#include "capture/image.h"
#include "capture/sink.h"

struct recorder_counts {
    uint64_t requests[FLUSH + 1], bytes[FLUSH + 1];
    uint64_t frames; /* The trace has this many, and lacks only its end. */
    int trace_errno;
};

struct recorder;

/* The image and the sink must outlive the recorder. `unmaps_zeros` says that the image turns each
 * block of zeros into a hole. */
struct recorder *recorder_create(const struct image *image, bool unmaps_zeros, struct sink *sink,
                                 struct error *error);
void recorder_destroy(struct recorder *recorder);

bool recorder_read(struct recorder *recorder, void *data, struct extent extent);
bool recorder_write(struct recorder *recorder, const void *data, struct extent extent, bool fua);
bool recorder_flush(struct recorder *recorder);

/* A client that lets zeros be a hole gets one, and the trace has a trim. */
enum erasure { ERASE_TRIM, ERASE_ZERO_OR_TRIM, ERASE_ZERO };

bool recorder_erase(struct recorder *recorder, enum erasure erasure, struct extent extent,
                    bool fua);

/* Puts all that was recorded so far in the trace's file, and counts it. */
struct recorder_counts recorder_save(struct recorder *recorder);

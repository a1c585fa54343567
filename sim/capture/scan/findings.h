/* What a scan noticed beside the data, for the user to be told. */
#pragma once

#include "base/base.h"

/* Checkpoints store these numbers, so a new kind goes at the end. */
enum finding_kind {
    FOUND_UNREADABLE,
    FOUND_CHANGED,
    FOUND_IN_USE,
    FOUND_CUT_DISK,
    FOUND_EMPTY,
    FOUND_TWICE,
    FOUND_MOUNT,
    FOUND_SKIPPED_MOUNT,
    FOUND_SNAPSHOTS,
    FOUND_UNUSED_EXCLUSION,
    FOUND_DISK,
    FOUND_DISK_READ_TWICE,
    FOUND_UNOPENED_DISK,
    FOUND_BACKING_FILE,
    FOUND_SHARED_BACKING_FILE,
    FOUND_UNALIGNED_PARTITION,
    FOUND_COMPRESSED,
    FOUND_ENCRYPTED,
    FOUND_UNALIGNED_TAR,
    FOUND_FREE_SPACE,
    FOUND_COUNTED_FREE_SPACE,
    FOUND_UNKNOWN_FREE_SPACE,
    FOUND_UNKNOWN_OCCUPANCY,
    FOUND_SUBVOLUME,
    FINDING_KINDS
};

/* A zeroed set is empty. */
struct findings {
    struct finding {
        uint64_t count, bytes;
        /* Each begins with a path. Every backing file is kept, and the first few of other kinds. */
        char **examples;
        size_t example_count, example_capacity;
    } of[FINDING_KINDS];
};

/* `findings` may be NULL. If memory is short, the finding is counted without its example. */
__attribute__((format(printf, 4, 5))) void findings_add(struct findings *findings,
                                                        enum finding_kind kind, uint64_t bytes,
                                                        const char *format, ...);
void findings_add_all(struct findings *findings, const struct findings *others);
void findings_release(struct findings *findings);

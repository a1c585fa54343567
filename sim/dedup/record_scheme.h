/* A scheme whose unit is a record of several blocks, as OpenZFS's is, keeps its own map of them. So
 * it does for itself what scheme.c and the checker do for a scheme that maps each block. It also
 * reads the rest of a block that is written in part. */
#pragma once

#include "base/error.h"
#include "kernel/data_note.h"
#include "tables/content_map.h"

struct scheme;

struct record_scheme_type {
    bool (*trim)(struct scheme *scheme, const struct request *request, struct error *error);
    /* --check cannot follow records through plans. At the end it asks whether what is stored for
     * each address is what was `written`. */
    bool (*holds)(struct scheme *scheme, uint64_t address, const struct content_map *written);
    /* Takes what a capture knows of the files and records that are about to be written. */
    bool (*learn)(struct scheme *scheme, struct data_notes notes, struct error *error);
    /* Returns the memory that the scheme needs for the records that it has now. */
    int64_t (*memory_bytes)(const struct scheme *scheme);
};

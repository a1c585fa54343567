/* The model and a live run share these settings of LevelDB. */
#pragma once

#include "models/metadata/backend.h"

enum { CAUSE_FREE_BLOCKS = FIRST_BACKEND_CAUSE, CAUSE_METADATA_FLUSH, CAUSE_COMPACTION, CAUSE_LOG };

struct leveldb_options {
    double batch_saving;
    int64_t get_ns, first_ns, sync_ns, cache_hit_ns, cache_miss_ns, put_ns, delete_ns;
    int64_t entry_bytes, write_buffer, block_cache, block_bytes, file_bytes, level1_bytes;
    double level_ratio, compaction_rate;
    int64_t slowdown_ns, mutex_ns, handoff_ns;
};

extern const struct hiods_option leveldb_options[];

/* The CPU model gives the time that an engine thread spends on a request, apart from the time in
 * the metadata store. */
#pragma once

#include "config/config.h"

enum hash_function { HASH_MD5, HASH_SHA1, HASH_SHA256, HASH_XXHASH, HASH_FUNCTIONS };

extern const char *const hash_names[];

struct cpu {
    int64_t threads;
    bool pools_threads;
    int64_t request_ns, block_ns, step_ns, handover_ns, handover_block_ns, flush_ns;
    int64_t submit_ns[2], submit_block_ns[2]; /* These are indexed by direction. */
    int64_t dedup_ns[2];                      /* This is indexed by direction. */
    int hash;
    double hash_rate[HASH_FUNCTIONS];
    double coding_rate[2]; /* This is indexed by direction. */
    double zstd_rate[2];
    double plugin_scheme_speed, plugin_store_speed;
    int64_t sleep_overshoot_ns, round_trip_ns;
    int64_t interruption_interval_ns, interruption_ns;

    double block_size;
    int64_t hash_ns, coding_ns[2]; /* One block takes this long. */
    int64_t named_hash_ns[HASH_FUNCTIONS];
};

extern const struct hiods_option cpu_options[];

void cpu_init(struct cpu *cpu, const struct config *config);
/* For a scheme that always hashes with SHA-256, or that compresses with zstd in place of LZ4. */
void cpu_choose(struct cpu *cpu, bool uses_sha256, bool uses_zstd);

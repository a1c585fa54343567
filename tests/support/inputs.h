/* Small inputs that several tests build alike. */
#pragma once

#include "tests/support/test.h"

#include <gsl/gsl_rng.h>

gsl_rng *seeded(int seed);

/* An FIU line for one 4 KiB block. */
const char *fiu_line(int64_t time_us, char op, uint64_t block, uint64_t content);

/* Config members that make every cost a round number, for sums by hand. A request takes the engine
 * 10 us, or 30 us if it is a write that must be hashed. A get takes 1 us and a put 2 us. The device
 * takes 100 us to read and 50 us to write, however busy it is. */
#define ROUND_COSTS                                                                                \
    "'cpu': {'request': '10us', 'block': 0, 'dedup_write': 0, 'dedup_read': 0,"                    \
    "        'hash_rate': {'md5': '204.8MB/s'}},"                                                  \
    "'metadata': {'backend': 'memory', 'memory': {'get': '1us', 'put': '2us'}},"                   \
    "'device': {'nvme': {'units': 4096, 'read_latency': '100us', 'write_latency': '50us',"         \
    "    'sequential_read_latency': '100us', 'read_iops': 1e12, 'write_iops': 1e12,"               \
    "    'read_bandwidth': 1e15, 'write_bandwidth': 1e15, 'latency_spread': 0, 'tail_share': 0}}"

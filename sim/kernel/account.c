#include "kernel/account.h"

#include <string.h>

const char *const stage_names[STAGES] = {"queue",  "cpu",     "hash",  "metadata",
                                         "device", "network", "cache", "gathering"};

enum stage stage_of(enum origin part)
{
    static const enum stage stages[ACCOUNT_PARTS] = {
        [ORIGIN_CPU] = STAGE_CPU,
        [ORIGIN_HASH] = STAGE_HASH,
        [ORIGIN_METADATA] = STAGE_METADATA,
        [ORIGIN_COMPRESSION] = STAGE_CPU,
        [ORIGIN_STALL] = STAGE_METADATA,
        [ORIGIN_FLUSH] = STAGE_METADATA,
        [ORIGIN_DEVICE] = STAGE_DEVICE,
        [ORIGIN_BACKGROUND] = STAGE_QUEUE,
        [ORIGIN_NETWORK] = STAGE_NETWORK,
        [ORIGIN_INTERRUPTS] = STAGE_CPU,
        [ORIGIN_METADATA_IO] = STAGE_METADATA,
        [ORIGIN_LOST_CORE] = STAGE_CPU,
        [ORIGIN_LOCKS] = STAGE_METADATA,
        [ORIGIN_EXTRA_READ] = STAGE_DEVICE,
        [ORIGIN_SCHEME] = STAGE_CPU,
        [ORIGIN_THROTTLE] = STAGE_QUEUE,
        [ORIGIN_GARBAGE_COLLECTION] = STAGE_DEVICE,
        [ORIGIN_WRITE_CACHE] = STAGE_DEVICE,
        [ORIGIN_DRIVE_STALL] = STAGE_DEVICE,
        [ORIGIN_PARITY] = STAGE_DEVICE,
        [ORIGIN_REBUILD] = STAGE_DEVICE,
        [ORIGIN_HANDOVER] = STAGE_CPU,
        [ORIGIN_CACHE] = STAGE_CACHE,
        [ORIGIN_GATHERING] = STAGE_GATHERING,
        [WAIT_FOR_ENGINE] = STAGE_QUEUE,
        [WAIT_FOR_DEVICE] = STAGE_DEVICE,
        [WAIT_FOR_WRITE_BACK] = STAGE_CACHE,
    };
    return stages[part];
}

void account_clear(struct account *account)
{
    memset(account->part_ns, 0, sizeof account->part_ns);
    account->has_rare_parts = false;
}

void account_follow(struct account *account, const struct account *awaited, int64_t until_ns)
{
    int64_t from_ns = account->until_ns, whole_ns = awaited->until_ns - awaited->from_ns,
            sum_ns = 0;
    account->mode = awaited->mode;
    if (until_ns <= from_ns)
        return;
    account->turns_before = awaited->turns_before;
    account->visit = awaited->visit;
    for (enum origin part = 0; part < ACCOUNT_PARTS; part++) {
        if (awaited->part_ns[part] > 0) {
            sum_ns += awaited->part_ns[part];
            account_add(account, part,
                        from_ns + (int64_t)((__int128_t)(until_ns - from_ns) * sum_ns / whole_ns));
        }
    }
    account_add(account, ORIGIN_CACHE, until_ns); /* What it awaited took no time at all. */
}

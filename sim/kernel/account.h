/* An account says where the time of one request went.
 *
 * Each layer that delays the request adds that delay, up to a time that it has measured. Time that
 * is in the account already is not added again, so work that overlaps counts once. When the request
 * completes, the account must have reached its finish. */
#pragma once

#include "base/base.h"

/* Every mechanism that can delay a request has an origin. A new one also needs a name in
 * results/causes.c, its keys in study/explain/mechanisms.c, and a plant in the tests. */
enum origin {
    /* An engine thread spends its time on these. */
    ORIGIN_CPU,
    ORIGIN_HASH,
    ORIGIN_METADATA,
    ORIGIN_COMPRESSION,
    ORIGIN_STALL, /* The metadata store makes a put wait for compaction. */
    ORIGIN_FLUSH,
    ORIGIN_DEVICE,
    ORIGIN_BACKGROUND,
    ORIGIN_NETWORK,
    ORIGIN_INTERRUPTS, /* The device costs the thread time, for doorbells and interrupts. */
    ORIGIN_METADATA_IO,
    ORIGIN_LOST_CORE,  /* The kernel or a hypervisor takes the thread's core away. */
    ORIGIN_LOCKS,      /* Another thread holds a lock of the metadata store. */
    ORIGIN_EXTRA_READ, /* A write must read first, to complete a block or to verify a duplicate. */
    ORIGIN_SCHEME,     /* A scheme charges for computing of its own. */
    ORIGIN_THROTTLE,   /* A write throttle sleeps although the job that it protects is idle. */
    ORIGIN_DRIVE_STALL,
    THREAD_ORIGINS,

    ORIGIN_GARBAGE_COLLECTION = THREAD_ORIGINS,
    ORIGIN_WRITE_CACHE, /* The drive's write cache is full. */
    ORIGIN_PARITY,
    ORIGIN_REBUILD,
    ORIGIN_HANDOVER, /* A request passes to the thread of a deduplication layer, and back. */
    ORIGIN_CACHE,
    ORIGIN_GATHERING,
    ORIGINS,

    /* A wait is no origin. measure/blame.h traces it to the work that was in the way. */
    WAIT_FOR_ENGINE = ORIGINS,
    WAIT_FOR_DEVICE,
    WAIT_FOR_WRITE_BACK,
    ACCOUNT_PARTS,
};

/* A device spends its time on these. */
enum device_use {
    USE_DATA,
    USE_METADATA,
    USE_BACKGROUND,
    USE_FLUSH,
    /* The rest is work that the workload did not ask for. */
    USE_GARBAGE_COLLECTION,
    USE_EXTRA_READ,
    USE_WRITE_CACHE,
    USE_STALL,
    USE_PARITY,
    USE_REBUILD,
    DEVICE_USES
};

/* All the devices of a machine share one ledger. */
struct device_ledger {
    uint64_t busy_ns[DEVICE_USES];
    /* A device may cost the engine's thread time, as an interrupt does. The thread spends what it
     * owes before its next work, unless it was idle for that long after `owed_from_ns`. */
    int64_t owed_ns, owed_for_ns[DEVICE_USES], owed_from_ns;
};

/* What the device did for one io. */
struct device_visit {
    int64_t busy_ns;   /* The io's operations occupied the device for this long. */
    int64_t served_ns; /* On an idle device, the slowest of them would take this long. */
    uint8_t served_use;
};

/* An account starts zeroed. */
struct account {
    int64_t from_ns, until_ns;
    int64_t part_ns[ACCOUNT_PARTS];
    bool has_rare_parts;   /* Only then can a part that is not in COMMON_PARTS be other than 0. */
    int16_t mode;          /* The dedup_mode in which the engine served the request. */
    uint64_t turns_before; /* The engine's turns before the one at the request's last plan. */

    /* The last parts are added when the account is closed. The request's slowest plan left the
     * device at `device_until_ns`, and was then handed back. A layer that holds the request until
     * something else is done names that wait in `open_wait`, which is otherwise ACCOUNT_PARTS. */
    int64_t device_until_ns, handover_ns;
    struct device_visit visit;
    enum origin open_wait;
};

/* Most requests have only these parts, so the others are cleared and summed only when in use. */
#define COMMON_PARTS(X)                                                                            \
    X(ORIGIN_CPU) X(ORIGIN_HASH) X(ORIGIN_METADATA) X(WAIT_FOR_ENGINE) X(WAIT_FOR_DEVICE)

void account_clear(struct account *account);

static inline void account_open(struct account *account, int64_t now_ns)
{
    if (account->has_rare_parts)
        account_clear(account);
#define CLEAR(part) account->part_ns[part] = 0;
    COMMON_PARTS(CLEAR)
#undef CLEAR
    account->from_ns = account->until_ns = now_ns;
    account->device_until_ns = account->handover_ns = 0;
    account->mode = -1;
    account->turns_before = UINT64_MAX;
    account->open_wait = ACCOUNT_PARTS;
}

static inline void account_add(struct account *account, enum origin part, int64_t until_ns)
{
    until_ns = max_i64(until_ns, account->until_ns);
    account->part_ns[part] += until_ns - account->until_ns;
    account->until_ns = until_ns;
#define IS_NOT(common) &&part != (common)
    account->has_rare_parts |= true COMMON_PARTS(IS_NOT);
#undef IS_NOT
}

/* Adds the time up to `until_ns`, divided as in the closed account of what the request waited for.
 */
void account_follow(struct account *account, const struct account *awaited, int64_t until_ns);

static inline void account_close(struct account *account, int64_t finish_ns)
{
    account_add(account, WAIT_FOR_DEVICE, account->device_until_ns);
    if (account->handover_ns)
        account_add(account, ORIGIN_HANDOVER, account->device_until_ns + account->handover_ns);
    if (account->open_wait != ACCOUNT_PARTS)
        account_add(account, account->open_wait, finish_ns);
    assert(account->until_ns == finish_ns && "a request's stages must add up to its latency");
}

/* Results give a request's time in these stages, each of which is one or more parts. */
enum stage {
    STAGE_QUEUE,
    STAGE_CPU,
    STAGE_HASH,
    STAGE_METADATA,
    STAGE_DEVICE,
    STAGE_NETWORK,
    STAGE_CACHE,
    STAGE_GATHERING,
    STAGES
};

extern const char *const stage_names[STAGES];

enum stage stage_of(enum origin part);

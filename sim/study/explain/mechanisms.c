#include "study/explain/mechanisms.h"

#include "study/draws.h"

#include <fnmatch.h>

#define NO_PART CAUSES_OF_DELAY

/* A key belongs to the first mechanism whose glob it matches. */
static const struct mechanism mechanisms[] = {
    {ORIGIN_FLUSH,
     "@(device.*.flush_*|device.file.sync_latency|metadata.leveldb.sync|cpu.submit_flush)",
     .part = BY_FLUSH},
    {ORIGIN_HASH, "cpu.hash_rate.*", .part = BY_HASH},
    {ORIGIN_HANDOVER, "cpu.dedup_handover*", .part = BY_CPU},
    {ORIGIN_CPU, "cpu.@(request|block|submit_*|dedup_*)", .part = BY_CPU},
    {ORIGIN_COMPRESSION, "cpu.*compress_rate", .part = BY_CPU},
    {ORIGIN_SCHEME, "@(zfs.*_time|cpu.plugin_speed.scheme)", .part = BY_CPU},
    {ORIGIN_BACKGROUND, "cpu.background_step", BY_CPU, .removal = {"background.mode=off"}},
    {ORIGIN_LOST_CORE, "cpu.interruption?(_interval)", NO_PART, .removal = {"cpu.interruption=0"}},
    {ORIGIN_THROTTLE, "", NO_PART, .is_inseparable = true},
    {ORIGIN_STALL, "metadata.leveldb.@(compaction_rate|slowdown)", .part = BY_METADATA},
    {ORIGIN_LOCKS, "metadata.leveldb.@(mutex|handoff)", BY_METADATA, .is_inseparable = true},
    {ORIGIN_METADATA, "@(metadata.@(memory|leveldb|buffers|volume).*|cpu.plugin_speed.store)",
     .part = BY_METADATA},
    {ORIGIN_METADATA_IO, "", BY_METADATA, .is_inseparable = true},
    {ORIGIN_NETWORK, "cpu.round_trip", .part = BY_METADATA},
    {ORIGIN_REBUILD, "device.raid5.*", NO_PART, .removal = {"device.raid5.rebuild=false"}},
    {ORIGIN_PARITY, "", BY_DEVICE, .is_inseparable = true},
    {ORIGIN_EXTRA_READ, "", BY_DEVICE, .is_inseparable = true},
    {ORIGIN_GARBAGE_COLLECTION, "", BY_DEVICE,
     .removal = {"device.nvme.precondition=none", "device.nvme.over_provisioning=null"}},
    {ORIGIN_WRITE_CACHE, "device.nvme.sustained_write", .part = BY_DEVICE},
    {ORIGIN_DRIVE_STALL, "device.nvme.@(tail_latency|program_wait)", .part = BY_DEVICE},
    {ORIGIN_INTERRUPTS, "device.@(virtio.@(doorbell|handler|write_worker)|file.*_work)",
     .part = BY_DEVICE},
    {ORIGIN_DEVICE,
     "device.*.@(*_latency|*_bandwidth|*_iops|*_setup|*_seek|channel_rate|read_overhead|rpm|media_"
     "rate|command|wake|interrupt)",
     .part = BY_DEVICE},
    {ORIGIN_CACHE, "host.page_*", .part = BY_CACHE},
    {ORIGIN_GATHERING, "runs.wait", .part = BY_GATHERING},
};

_Static_assert(COUNT_OF(mechanisms) == ORIGINS, "each origin needs a mechanism");

static bool matches(const char *key, const char *glob)
{
    return fnmatch(glob, key, FNM_EXTMATCH) == 0;
}

const struct mechanism *mechanism_of_origin(enum origin origin)
{
    const struct mechanism *mechanism = mechanisms;
    while (mechanism->origin != origin)
        mechanism++;
    return mechanism;
}

const struct mechanism *mechanism_of_option(const struct hiods_option *option)
{
    for (size_t at = 0; option_is_speed(option) && at < COUNT_OF(mechanisms); at++)
        if (matches(option->key, mechanisms[at].keys))
            return &mechanisms[at];
    return NULL;
}

bool key_delays_nothing(const char *key)
{
    return matches(key, "@(@(controller|background|replay|results|trace|workload).*|cpu.generate|"
                        "cpu.sleep_overshoot|host.dirty_*|zfs.txg_timeout)");
}

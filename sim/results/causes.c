#include "results/causes.h"

#include <jansson.h>
#include <string.h>

const struct delay_name cause_names[CAUSES_OF_DELAY] = {
    {"cpu", "the engine's own work", BY_CPU},
    {"hash", "hashing", BY_HASH},
    {"metadata", "the metadata store", BY_METADATA},
    {"device", "the device", BY_DEVICE},
    {"flush", "flushes", BY_FLUSH},
    {"background", "the background job", BY_BACKGROUND},
    {"cache", "the page cache", BY_CACHE},
    {"gathering", "holding writes back for runs of duplicates", BY_GATHERING},
};

const struct delay_name origin_names[ORIGINS] = {
    [ORIGIN_CPU] = {"requests", "handling requests", BY_CPU},
    [ORIGIN_COMPRESSION] = {"compression", "compression", BY_CPU},
    [ORIGIN_SCHEME] = {"scheme", "the scheme's own computing", BY_CPU},
    [ORIGIN_HANDOVER] = {"handover", "passing requests between threads", BY_CPU},
    [ORIGIN_LOST_CORE] = {"lost_core", "interruptions that take the core away", BY_CPU},
    [ORIGIN_HASH] = {"hash", "hashing", BY_HASH},
    [ORIGIN_METADATA] = {"gets_and_puts", "the metadata store's gets and puts", BY_METADATA},
    [ORIGIN_STALL] = {"compaction_stall", "stalls for compaction", BY_METADATA},
    [ORIGIN_METADATA_IO] = {"metadata_io", "the metadata's I/O", BY_METADATA},
    [ORIGIN_LOCKS] = {"locks", "waiting for the metadata store's locks", BY_METADATA},
    [ORIGIN_NETWORK] = {"network", "calls to other servers", BY_METADATA},
    [ORIGIN_DEVICE] = {"data_io", "the device's reads and writes", BY_DEVICE},
    [ORIGIN_EXTRA_READ] = {"extra_reads", "reads that a write must make first", BY_DEVICE},
    [ORIGIN_INTERRUPTS] = {"interrupts", "handling the device's interrupts", BY_DEVICE},
    [ORIGIN_GARBAGE_COLLECTION] = {"garbage_collection", "the drive's garbage collection",
                                   BY_DEVICE},
    [ORIGIN_WRITE_CACHE] = {"write_cache", "the drive's full write cache", BY_DEVICE},
    [ORIGIN_DRIVE_STALL] = {"drive_stall", "stalls inside the drive", BY_DEVICE},
    [ORIGIN_PARITY] = {"parity", "the RAID's I/O for parity", BY_DEVICE},
    [ORIGIN_REBUILD] = {"rebuild", "the RAID rebuild", BY_DEVICE},
    [ORIGIN_THROTTLE] = {"throttle", "the write throttle", BY_BACKGROUND},
    [ORIGIN_FLUSH] = {"flush", "flushes", BY_FLUSH},
    [ORIGIN_BACKGROUND] = {"background", "the background job", BY_BACKGROUND},
    [ORIGIN_CACHE] = {"cache", "the page cache", BY_CACHE},
    [ORIGIN_GATHERING] = {"gathering", "holding writes back for runs of duplicates", BY_GATHERING},
};

const char *origin_phrase(const char *key)
{
    for (size_t at = 0; at < ORIGINS; at++)
        if (strcmp(origin_names[at].key, key) == 0)
            return origin_names[at].phrase;
    return key;
}

/* Takes the largest share out of the array, and returns its place, or `count` if none is left. */
static size_t take_largest(double *shares, size_t count, double *share)
{
    size_t largest = count;
    *share = 1e-9;
    for (size_t at = 0; at < count; at++)
        if (shares[at] > *share)
            *share = shares[largest = at];
    if (largest < count)
        shares[largest] = 0;
    return largest;
}

json_t *tail_causes_json(const struct tail *tail)
{
    double shares[CAUSES_OF_DELAY] = {0}, share;
    for (size_t origin = 0; origin < ORIGINS; origin++)
        shares[origin_names[origin].cause] += tail->origin_share[origin];
    json_t *list = tail->requests > 0 ? json_array() : json_null();
    for (size_t at; (at = take_largest(shares, CAUSES_OF_DELAY, &share)) < CAUSES_OF_DELAY;)
        json_array_append_new(list,
                              json_pack("{ss sf}", "cause", cause_names[at].key, "share", share));
    return list;
}

json_t *tail_json(const struct tail *tail)
{
    if (tail->requests == 0)
        return json_null();
    double shares[ORIGINS], share;
    memcpy(shares, tail->origin_share, sizeof shares);
    json_t *origins = json_array();
    for (size_t at; (at = take_largest(shares, ORIGINS, &share)) < ORIGINS;)
        json_array_append_new(origins,
                              json_pack("{ss ss sf}", "origin", origin_names[at].key, "cause",
                                        cause_names[origin_names[at].cause].key, "share", share));
    return json_pack("{so sf sf sf sf sf sf}", "origins", origins, "other_tenants_share",
                     tail->other_tenants_share, "worst_s", tail->worst_s, "worst_latency_s",
                     tail->worst_latency_s, "episode_s", tail->episode_s, "episode_bytes",
                     tail->episode_bytes, "episode_requests", tail->episode_requests);
}

#include "advise/census/sources.h"

#include "config/json_file.h"
#include "tables/key_table.h"

#include <string.h>

#define LARGEST_SHARE_OF_MAPS 0.005

static bool have_common_number(const json_t *source, const json_t *other, const char *key)
{
    struct key_table numbers = {0};
    const json_t *number;
    size_t at;
    bool is_common = false;
    json_array_foreach (json_object_get(source, key), at, number)
        if (!key_find(&numbers, (uint64_t)json_integer_value(number)))
            key_add(&numbers, (uint64_t)json_integer_value(number), &(struct error){0});
    json_array_foreach (json_object_get(other, key), at, number)
        is_common |= key_find(&numbers, (uint64_t)json_integer_value(number)) != 0;
    key_table_release(&numbers);
    return is_common;
}

static bool have_equal(const json_t *source, const json_t *other, const char *key)
{
    return json_equal(json_object_get(source, key), json_object_get(other, key));
}

static bool lies_within(const char *path, const char *folder)
{
    size_t length = path && folder ? strlen(folder) : 0;
    return length > 0 && strncmp(path, folder, length) == 0 &&
           (!path[length] || path[length] == '/' || folder[length - 1] == '/');
}

static bool have_nested_paths(const json_t *source, const json_t *other)
{
    const json_t *one, *two;
    size_t at, other_at;
    json_array_foreach (json_object_get(source, "paths"), at, one)
        json_array_foreach (json_object_get(other, "paths"), other_at, two)
            if (lies_within(json_string_value(one), json_string_value(two)) ||
                lies_within(json_string_value(two), json_string_value(one)))
                return true;
    return false;
}

/* Names are the last resort, since two hosts may have the same ones. */
enum kinship kinship_of(const json_t *source, const json_t *other)
{
    if (have_equal(source, other, "place"))
        return !have_equal(source, other, "signature") &&
                       !isnan(number_at(source, "time") + number_at(other, "time"))
                   ? OTHER_DATE
                   : COMMON_DATA;
    bool know_their_files = json_object_get(source, "place") && json_object_get(other, "place");
    return have_common_number(source, other, "files") ||
                   (!know_their_files &&
                    (have_common_number(source, other, "volumes") ||
                     (have_equal(source, other, "host") && have_nested_paths(source, other))))
               ? COMMON_DATA
               : SEPARATE_DATA;
}

const json_t *first_related(const json_t *sources, const json_t *others)
{
    const json_t *source, *other;
    size_t at, other_at;
    json_array_foreach (others, other_at, other)
        json_array_foreach (sources, at, source)
            if (kinship_of(source, other) != SEPARATE_DATA)
                return other;
    return NULL;
}

bool are_all_outdated(const json_t *sources, const json_t *others)
{
    const json_t *source, *other;
    size_t at, other_at, outdated = 0;
    json_array_foreach (sources, at, source) {
        bool has_later = false;
        json_array_foreach (others, other_at, other)
            has_later |= number_at(other, "time") > number_at(source, "time") &&
                         kinship_of(source, other) == OTHER_DATE;
        outdated += has_later;
    }
    return outdated > 0 && outdated == json_array_size(sources);
}

double latest_time_of(const json_t *sources)
{
    double latest = 0;
    for (size_t at = 0; at < json_array_size(sources); at++)
        latest = fmax(latest, number_at(json_array_get(sources, at), "time"));
    return latest;
}

json_t *source_name(const json_t *source)
{
    const json_t *paths = json_object_get(source, "paths");
    const char *path = json_string_value(json_array_get(paths, 0)), *host = text_at(source, "host");
    return json_sprintf("%s%s%s%s", path ? path : "a scan with a salt",
                        json_array_size(paths) > 1 ? " and others" : "",
                        host ? " of the host " : "", host ? host : "");
}

struct today today_of(const struct census *census)
{
    double all = census_sum(census).blocks;
    struct today today = {all, .unknown_blocks = all};
    const json_t *source;
    size_t at;
    json_array_foreach (census->sources, at, source) {
        double data = number_at(source, "data_bytes") / MEASURED_BLOCK,
               occupied = number_at(source, "today_bytes") / MEASURED_BLOCK,
               unshared = number_at(source, "unshared_bytes") / MEASURED_BLOCK,
               folders = number_at(source, "folder_bytes") / MEASURED_BLOCK;
        if (!(data >= 0 && occupied >= 0 && unshared >= 0 && folders >= 0))
            continue;
        bool has_only_disks = json_is_true(json_object_get(source, "has_only_disks"));
        double stranded =
            fmin(occupied, fmax(0, number_at(source, "stranded_bytes") / MEASURED_BLOCK));
        today.blocks += occupied;
        today.stranded_blocks += stranded;
        today.unshared_blocks += has_only_disks ? fmax(data, unshared) : unshared;
        today.folder_blocks += folders;
        today.unknown_blocks -= data;
        today.sharing_sources += occupied - stranded < 0.99 * unshared;
        today.has_only_disks |= has_only_disks;
    }
    /* A key such as trace.volumes may have left some of a scan's trace unread. */
    if (today.unknown_blocks <= -1)
        return (struct today){all, all, all, .unknown_blocks = all};
    today.unknown_blocks = today.unknown_blocks < 1 ? 0 : today.unknown_blocks;
    today.blocks += today.unknown_blocks;
    today.unshared_blocks += today.unknown_blocks;
    /* A file's count of blocks includes its map of extents, which is no data. */
    double maps = today.unshared_blocks - all;
    if (maps > 0 && maps < LARGEST_SHARE_OF_MAPS * all) {
        today.blocks -= maps;
        today.unshared_blocks -= maps;
        today.folder_blocks += maps;
    }
    return today;
}

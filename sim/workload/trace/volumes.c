#include "workload/trace/volumes.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "workload/trace/name_list.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum { MOST_NAMED_VOLUMES = 1 << 20, NAMES_SHOWN = 8 };

void volumes_release(struct volumes *volumes)
{
    for (size_t at = 0; at < volumes->count; at++)
        free(volumes->all[at]);
    free(volumes->all);
    address_map_release(&volumes->places);
    address_map_release(&volumes->name_uses);
}

/* Two disks may have one file name. The second is then called "disk.img~2". */
static bool make_name_unique(struct volumes *volumes, char *name, struct error *error)
{
    enum { SUFFIX_ROOM = 12 };
    if (!address_map_reserve(&volumes->name_uses, 1, error))
        return false;
    uint32_t uses =
        ++address_map_at(&volumes->name_uses, XXH3_64bits(name, strlen(name)) >> 1)->value;
    if (uses > 1)
        snprintf(name + min_u64(strlen(name), LONGEST_VOLUME_NAME - SUFFIX_ROOM), SUFFIX_ROOM,
                 "~%" PRIu32, uses);
    return true;
}

static bool add(struct volumes *volumes, const struct record *record, struct error *error)
{
    struct volume *volume;
    if (volumes->count == MOST_NAMED_VOLUMES)
        return fail_input(error, "more volumes than the limit of %d", MOST_NAMED_VOLUMES);
    if (!array_reserve(volumes->all, volumes->capacity, volumes->count + 1, error) ||
        !(volume = memory_alloc(1, sizeof *volume, error)))
        return false;
    size_t length =
        min_u64((size_t)(record->volume_name.end - record->volume_name.text), LONGEST_VOLUME_NAME);
    if (length > 0)
        memcpy(volume->name, record->volume_name.text, length);
    else
        snprintf(volume->name, sizeof volume->name, "%" PRIu64 ":%" PRIu32, record->volume >> 32,
                 (uint32_t)record->volume);
    volumes->all[volumes->count++] = volume;
    if (record->is_captured && !make_name_unique(volumes, volume->name, error))
        return false;
    volume->number = record->volume;
    volume->given_name =
        (struct line){volume->name, length ? strchr(volume->name, '\0') : volume->name};
    volume->is_chosen = !volumes->choice || name_list_has(volumes->choice, volume->name);
    return true;
}

struct volume *volumes_look_up(struct volumes *volumes, const struct record *record,
                               struct error *error)
{
    static const char others_name[] = OTHER_FILES_NAME;
    static const struct record others = {
        .volume = OTHER_FILES, .volume_name = {others_name, others_name + sizeof others_name - 1}};
    if (volumes->takes_any_number && !volumes->choice && volumes->count + 1 >= MOST_NAMED_VOLUMES &&
        !address_map_get(&volumes->places, record->volume).value)
        record = &others;
    if (!address_map_reserve(&volumes->places, 1, error))
        return NULL;
    uint32_t *place = &address_map_at(&volumes->places, record->volume)->value;
    if (*place == 0 && !add(volumes, record, error))
        return NULL;
    *place = *place ? *place : (uint32_t)volumes->count;
    return volumes->latest = volumes->all[*place - 1];
}

static int by_requests(const void *a, const void *b)
{
    const struct volume *left = *(struct volume *const *)a, *right = *(struct volume *const *)b;
    return left->requests != right->requests ? (left->requests < right->requests ? 1 : -1)
                                             : strverscmp(left->name, right->name);
}

json_t *volumes_describe(const struct volumes *volumes)
{
    struct volume **sorted = calloc(volumes->count + 1, sizeof(struct volume *));
    json_t *rows = sorted ? json_array() : NULL;
    size_t count = 0;
    for (size_t at = 0; rows && at < volumes->count; at++)
        if (volumes->all[at]->is_read)
            sorted[count++] = volumes->all[at];
    if (rows)
        qsort(sorted, count, sizeof(struct volume *), by_requests);
    for (size_t at = 0; at < count; at++)
        json_array_append_new(rows,
                              json_pack("{so sI sI sI}", "volume", json_text(sorted[at]->name),
                                        "requests", (json_int_t)sorted[at]->requests,
                                        "written_bytes", (json_int_t)sorted[at]->bytes[WRITE],
                                        "read_bytes", (json_int_t)sorted[at]->bytes[READ]));
    free(sorted);
    return rows;
}

json_t *volumes_sample_names(const struct volumes *volumes)
{
    char names[NAMES_SHOWN * (LONGEST_VOLUME_NAME + 2) + 8] = "", *end = names;
    for (size_t at = 0; at < min_u64(volumes->count, NAMES_SHOWN + 1); at++)
        end =
            stpcpy(stpcpy(end, at ? ", " : ""), at < NAMES_SHOWN ? volumes->all[at]->name : "...");
    return json_text(names);
}

void volumes_check_choice(const struct volumes *volumes, json_t *warnings)
{
    const char *list = volumes->choice;
    for (char item[LONGEST_ITEM]; name_list_next(&list, item);) {
        size_t at = 0;
        while (at < volumes->count && !name_list_has(item, volumes->all[at]->name))
            at++;
        if (at == volumes->count)
            json_append_format(warnings, "trace.volumes: no volume that was read is called \"%s\"",
                               item);
    }
}

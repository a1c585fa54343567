/* Names a trace's volumes, counts what each is asked for, and knows which of them the user chose.
 */
#pragma once

#include "tables/address_map.h"
#include "workload/formats/record.h"

#include <jansson.h>

struct volume {
    uint64_t number;
    char name[LONGEST_VOLUME_NAME + 1];
    struct line given_name; /* Empty if the name was made from the number. */
    bool is_chosen, is_read;
    bool is_placed; /* The volume was read after the last number was taken, and shares OTHER_FILES.
                     */
    uint64_t requests, bytes[FLUSH + 1];
};

/* The files of a trace that has more than there are volume numbers share this volume. */
#define OTHER_FILES ((uint64_t)INT64_MAX)
#define OTHER_FILES_NAME "other files"

/* Zeroed but for the choice, it has none. */
struct volumes {
    const char *choice; /* The value of `trace.volumes`. With NULL, all are chosen. */
    struct address_map places;
    struct address_map name_uses; /* Counts the captured volumes of each name, by its hash. */
    struct volume **all, *latest;
    size_t count, capacity;
    bool takes_any_number; /* Volumes past the limit on names are then counted as one. */
};

void volumes_release(struct volumes *volumes);

struct volume *volumes_look_up(struct volumes *volumes, const struct record *record,
                               struct error *error);

/* Returns the record's volume, or NULL on an error. */
static inline struct volume *volume_of(struct volumes *volumes, const struct record *record,
                                       struct error *error)
{
    struct volume *latest = volumes->latest;
    return latest && latest->number == record->volume ? latest
                                                      : volumes_look_up(volumes, record, error);
}

/* Returns a new array with a row for each volume that has been read, the busiest first. */
json_t *volumes_describe(const struct volumes *volumes);
/* Returns a new string with the first few names. */
json_t *volumes_sample_names(const struct volumes *volumes);
/* Adds a warning for each item of the choice that names no volume. */
void volumes_check_choice(const struct volumes *volumes, json_t *warnings);

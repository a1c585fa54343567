#include "layouts/existing_data.h"

#define FIELD(name) offsetof(struct existing_data, name)
const struct hiods_option existing_data_options[] = {
    {"existing.fills_volume", HIODS_BOOLEAN, FIELD(fills_volume), "false",
     .help = "For `zfs` and `vdo`: every address holds data from before the run, and its map is on "
             "the disk and not yet cached. ZFS must read such a record to change a part of it, and "
             "free it afterwards."},
    {"existing.duplicate_share", HIODS_REAL, FIELD(duplicate_share), "0", .max = 1,
     .help = "The share of the run's new blocks or whole records that repeat such data. They are "
             "looked up and not written, but the run's figures of space still count them."},
    {"existing.stored_share", HIODS_REAL, FIELD(stored_share), "1", .min = 0.001, .max = 1,
     .help = "The share of its size that ZFS stores of such data, after compression."},
    {0},
};

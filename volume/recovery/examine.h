/* Examines a volume's files against one another, and writes nothing. It finds the latest commit,
 * and tells of any file that is damaged, cut short, another volume's, or from another time. */
#pragma once

#include "volume/storage/tables.h"

enum label_state {
    LABEL_SOUND,
    LABEL_DAMAGED,
    LABEL_OLDER,   /* The label is from before a commit that has been made. */
    LABEL_NEWER,   /* The data has been written since the other files were. */
    LABEL_FOREIGN, /* The data is not this volume's. */
};

struct exam {
    struct superblock superblock; /* The superblock that the volume goes by. */
    struct log_history history;
    /* The highest numbers that any file shows, which a rebuilt volume must pass. */
    uint64_t highest_transaction, highest_generation;
    enum label_state label;
    bool is_format_1;
    bool is_rebuilt;          /* A rebuild is complete, but has not been installed. */
    bool lacks_end;           /* Commits were made after the last that can be found. */
    bool superblocks_differ;  /* Some file lacks that superblock. */
    bool metadata_is_suspect; /* A metadata file may have many bad pages. */
    bool index_is_damaged;
    bool data_is_older; /* The label is older, and so are the blocks. */
};

/* Gives the tables their totals and the log's changes, unless `tables` is NULL. It fails only if it
 * finds no volume that it can make sense of. */
bool examine_files(struct volume_disk *disk, struct exam *exam, struct tables *tables,
                   const struct damage_listener *listener, struct error *error);

/* Holds the data to the map if the label cannot vouch for it. */
void examine_data(struct tables *tables, struct exam *exam, const struct damage_listener *listener);
/* Verifies that every page which a recovery needs can be read. */
void examine_pages(struct tables *tables, struct exam *exam,
                   const struct damage_listener *listener);

/* Holds the superblocks, the log and the label of a volume that is in use to what they must have.
 */
void examine_again(struct volume_disk *disk, const struct superblock *published, uint64_t committed,
                   const struct damage_listener *listener);

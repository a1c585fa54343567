/* A volume on this machine's disks. It is a folder, which has its description, its metadata and
 * logs, the status of its server, and its data unless that is on a device. */
#pragma once

#include "files/disk_guard.h"
#include "volume/volume.h"

struct volume_folder {
    struct volume_disk disk;
    int home;
    int fds[VOLUME_FILES]; /* -1 for a file that is missing. */
    bool data_is_block_device;
    struct overlap_locks overlaps;
    bool description_is_damaged, names_wrong_device;
    int status_fd;
    struct volume_status *status; /* The status file's mapping, or NULL. */
    /* What other processes were doing when the folder was looked at. */
    bool is_owned;  /* One may write to the volume. */
    bool is_read;   /* One reads it. */
    bool is_live;   /* One serves it for writing, and keeps the status up to date. */
    bool is_served; /* One serves it in any way. */
};

/* Makes the folder, which must not exist or be empty. A `device` must have been checked, and may be
 * NULL. */
bool folder_create(const char *path, struct volume_shape shape, const char *device,
                   struct error *error);

/* Removes a volume that nothing has open. */
void folder_remove(const char *path);

enum folder_access {
    FOLDER_LOOK, /* Takes no lock, and leaves a device closed. */
    FOLDER_READ, /* Keeps any owner out, and fails if there is one. */
    FOLDER_OWN,  /* Fails if another process reads or owns the volume. */
};

/* Changes no file. Close the folder even if this fails. */
bool folder_open(struct volume_folder *folder, const char *path, enum folder_access access,
                 struct error *error);
void folder_close(struct volume_folder *folder);

/* Opens the volume in the folder. It tells of a damaged volume.json, and an owner rewrites that. */
struct volume *folder_open_volume(struct volume_folder *folder,
                                  const struct volume_settings *settings, struct error *error);
/* Tells if volume.json is damaged, and returns whether it is. */
bool folder_judge_description(struct volume_folder *folder, struct volume_shape shape,
                              const struct damage_listener *listener);
/* Brings volume.json up to date. The engine does not need it, so a failure is only told. */
void folder_describe(struct volume_folder *folder, uint64_t version, struct volume_shape shape,
                     const struct damage_listener *listener);

/* Lets others see that the volume is served. An owner's volume also gets `folder->status`. */
bool folder_announce(struct volume_folder *folder, struct volume *volume, bool is_owner,
                     struct error *error);

/* Tells of each file that has been deleted or replaced since it was opened, and that has no bit in
 * `known` yet. Returns the bits of all such files. */
unsigned folder_find_unlinked(const struct volume_folder *folder, unsigned known,
                              const struct damage_listener *listener);

/* Reads the totals from the status of a folder that is being looked at. Unlike the mapping, this is
 * safe for as long as the server runs, whatever becomes of the file. */
bool folder_read_live_totals(const struct volume_folder *folder, struct volume_totals *totals);

#include "files/disk_signature.h"

#include <blkid/blkid.h>
#include <stdio.h>

bool find_signature(int fd, struct signature *signature)
{
    blkid_probe probe = blkid_new_probe();
    int found = -1; /* 1 for nothing; below 0 if unsure */
    if (probe && blkid_probe_set_device(probe, fd, 0, 0) == 0) {
        blkid_probe_enable_superblocks(probe, true);
        blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_BADCSUM);
        blkid_probe_enable_partitions(probe, true);
        /* Without this, a GPT counts only if it has a protective MBR. */
        blkid_probe_set_partitions_flags(probe, BLKID_PARTS_FORCE_GPT);
        found = blkid_do_safeprobe(probe);
    }
    const char *kind = "unreadable or ambiguous";
    if (found == 0 && blkid_probe_lookup_value(probe, "TYPE", &kind, NULL) != 0)
        blkid_probe_lookup_value(probe, "PTTYPE", &kind, NULL);
    snprintf(signature->kind, sizeof signature->kind, "%s", kind);
    blkid_free_probe(probe);
    return found != 1;
}

#include "capture/scan/findings_in_words.h"

#include "config/json_file.h"
#include "config/units.h"
#include "kernel/compressed_size.h"

#include <stdlib.h>
#include <string.h>

/* An obstacle to saving is worth a warning if it holds this share of the data. */
#define MATERIAL_SHARE 0.05
/* Even a new file system has written a few MiB that it does not use. */
#define LEAST_MATERIAL_FREE_SPACE (8.0 * MIB)

/* From NOTE_OF_BYTES on, a sentence also gives the bytes that were found. */
enum weight { NOTE, WARNING, NOTE_OF_BYTES, WARNING_IF_MATERIAL };

/* A sentence is the count, `what`, the examples and `advice`. */
static const struct wording {
    enum weight weight;
    const char *what, *advice;
} WORDINGS[FINDING_KINDS] = {
    [FOUND_UNREADABLE] = {WARNING, "{file|files} could not be read, such as", ""},
    [FOUND_CHANGED] = {WARNING, "{file|files} changed during the scan:",
                       ". Scan a snapshot to get counts that hold for one moment"},
    [FOUND_IN_USE] = {WARNING, "{disk is|disks are} in use, and may change while being read:",
                      ". Scan a snapshot to get counts that hold for one moment"},
    [FOUND_CUT_DISK] = {WARNING, "disk {image is|images are} cut short or damaged:",
                        ". What is missing is not counted, so copy the image again"},
    [FOUND_EMPTY] = {WARNING, "named {file is|files are} empty:", ""},
    [FOUND_TWICE] = {WARNING,
                     "{path leads|paths lead} to data that another path has, which counts once:",
                     ""},
    [FOUND_MOUNT] =
        {WARNING, "{mount was|mounts were} crossed:",
         ". Data on two file systems is seldom deduplicated together; see --one-file-system"},
    [FOUND_SUBVOLUME] = {WARNING, "{subvolume was|subvolumes were} scanned:",
                         ". If one is a snapshot, it shares its blocks already, so its duplicates "
                         "save nothing; leave it out with --exclude"},
    [FOUND_SKIPPED_MOUNT] = {NOTE, "other file {system was|systems were} left out:", ""},
    [FOUND_SNAPSHOTS] = {WARNING, "snapshot {folder was|folders were} scanned:",
                         ". A snapshot shares its blocks already, so its duplicates save nothing; "
                         "leave it out with --exclude"},
    [FOUND_UNUSED_EXCLUSION] = {WARNING, "{glob|globs} of --exclude matched nothing:", ""},
    [FOUND_DISK] = {NOTE, "{file was|files were} read as the disk inside:",
                    ". To read a container's own bytes, give --raw"},
    [FOUND_DISK_READ_TWICE] =
        {NOTE, "disk {image was|images were} read both as a file and as the disk inside:",
         ". To read only the files' own bytes, give --raw"},
    [FOUND_UNOPENED_DISK] =
        {WARNING,
         "disk {image was|images were} read as plain bytes, which can hide duplicates:", ""},
    [FOUND_BACKING_FILE] = {NOTE, "backing {file was|files were} read:",
                            ". Deleting a backing file destroys the disks above it"},
    [FOUND_SHARED_BACKING_FILE] = {WARNING,
                                   "{disk shares|disks share} a backing file with another:",
                                   ". Each disk counts in full, so the saving includes what they "
                                   "share already; --raw counts the files as they are stored"},
    [FOUND_UNALIGNED_PARTITION] =
        {WARNING, "{disk has|disks have} a partition that is not aligned to 4 KiB:",
         ". Its blocks cannot match the same data in an aligned one; move it to start on a "
         "multiple of 8 sectors"},
    [FOUND_COMPRESSED] =
        {WARNING_IF_MATERIAL, "{file is|files are} compressed:",
         ". Such files share blocks only where they are copies, and do not shrink again"},
    [FOUND_ENCRYPTED] =
        {WARNING_IF_MATERIAL, "{file is|files are} encrypted:",
         ". Encrypted data has no duplicates and does not shrink; deduplicate before encrypting"},
    [FOUND_UNALIGNED_TAR] =
        {WARNING_IF_MATERIAL,
         "tar {archive has its|archives have their} members off the 4 KiB grid:",
         ". A file matches its copy only where both lie at the same offset in a block, so unpacked "
         "they would save more"},
    [FOUND_FREE_SPACE] =
        {NOTE_OF_BYTES,
         "{disk has|disks have} free space that was never trimmed, or is only reserved:",
         ". That space is left out of every figure, today's too. To get it back, run fstrim on the "
         "disk's file systems"},
    [FOUND_COUNTED_FREE_SPACE] =
        {WARNING_IF_MATERIAL, "{disk has|disks have} free space that was never trimmed:",
         ". What deleted files left there counts as data in the trace, so trim first with fstrim. "
         "`advise` leaves it out when given the disk itself"},
    [FOUND_UNKNOWN_FREE_SPACE] =
        {WARNING_IF_MATERIAL, "{disk has|disks have} data whose free space cannot be told apart:",
         ". What deleted files left there counts as data, and can pass for duplicates, so trim "
         "first with fstrim"},
    [FOUND_UNKNOWN_OCCUPANCY] =
        {WARNING, "file {system does|systems do} not tell what the data occupies today:",
         ". The data may occupy less than is shown, so compare each option with the file system's "
         "own figure"},
};

static void put_examples(FILE *out, const struct finding *found)
{
    for (size_t at = 0; at < found->example_count; at++)
        fprintf(out, "%s %s", at > 0 ? ";" : "", found->examples[at]);
    if (found->count > found->example_count)
        fprintf(out, "; and %ju more", (uintmax_t)(found->count - found->example_count));
}

static bool is_of_free_space(enum finding_kind kind)
{
    return kind == FOUND_FREE_SPACE || kind == FOUND_COUNTED_FREE_SPACE ||
           kind == FOUND_UNKNOWN_FREE_SPACE;
}

static void append_sentence(json_t *list, const struct finding *found, enum finding_kind kind,
                            bool names_files)
{
    const struct wording *wording = &WORDINGS[kind];
    char *text = NULL;
    size_t length;
    json_t *start = json_array();
    json_append_count(start, found->count, wording->what);
    FILE *out = json_array_size(start) > 0 ? open_memstream(&text, &length) : NULL;
    if (out) {
        fputs(json_string_value(json_array_get(start, 0)), out);
        if (names_files)
            put_examples(out, found);
        else
            fputs(" (the salt hides the names)", out);
        if (wording->weight >= NOTE_OF_BYTES)
            fprintf(out, is_of_free_space(kind) ? ". It comes to %s" : ", of %s in all",
                    quantity_rounded((double)found->bytes, DIMENSION_BYTES).text);
        fputs(wording->advice, out);
        if (fclose(out) == 0)
            json_array_append_new(list, json_text(text));
    }
    free(text);
    json_decref(start);
}

void describe_scan_findings(const struct scan_counts *counts, double data_bytes, bool names_files,
                            json_t *warnings, json_t *notes)
{
    for (enum finding_kind kind = 0; kind < FINDING_KINDS; kind++) {

        double material_bytes = fmax(MATERIAL_SHARE * data_bytes,
                                     is_of_free_space(kind) ? LEAST_MATERIAL_FREE_SPACE : 0);
        const struct finding *found = &counts->findings.of[kind];
        const struct wording *wording = &WORDINGS[kind];
        if (found->count > 0 &&
            (wording->weight != WARNING_IF_MATERIAL || (double)found->bytes >= material_bytes))
            append_sentence(wording->weight == NOTE || wording->weight == NOTE_OF_BYTES ? notes
                                                                                        : warnings,
                            found, kind, names_files);
    }
    /* In a share of the data, a block may only seem to be unique. */
    if (2 * counts->savings.incompressible_blocks > (double)counts->blocks &&
        (double)counts->blocks * MEASURED_BLOCK >= 0.99 * data_bytes)
        json_append_format(notes,
                           "%.0f%% of the blocks are unique and do not shrink, as with compressed, "
                           "encrypted or random data",
                           100 * counts->savings.incompressible_blocks / (double)counts->blocks);
}

#include "capture/scan/scan_report.h"

#include "capture/scan/findings_in_words.h"
#include "config/json_file.h"

#include <unistd.h>

json_t *scan_report_begin(const struct file_selection *files, const struct inventory *inventory,
                          bool names_files)
{
    json_t *identities = json_array();
    for (size_t at = 0; at < inventory->file_count; at++)
        json_array_append_new(identities, json_identity(inventory->files[at].identity));
    json_t *report = json_pack("{so so so sI}", "place", json_identity(inventory->place),
                               "signature", json_identity(inventory->signature), "files",
                               identities, "folder_bytes", (json_int_t)inventory->folder_bytes);
    if (!names_files)
        return report;
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, HOST_NAME_MAX);
    json_t *paths = json_array(), *volumes = json_array();
    for (size_t at = 0; at < files->path_count; at++) {
        json_array_append_new(paths, json_text(files->paths[at]));
        json_array_append_new(volumes, json_identity(volume_number_of(files->paths[at])));
    }
    json_object_update_new(report, json_pack("{sf sI so so so}", "time", inventory->latest_change,
                                             "listed_bytes", (json_int_t)inventory->bytes, "host",
                                             json_text(host), "paths", paths, "volumes", volumes));
    return report;
}

void scan_report_finish(json_t *report, const struct scan_counts *counts, double data_bytes)
{
    const struct opened_totals *opened = &counts->opened;
    json_t *warnings = json_array(), *notes = json_array();
    describe_scan_findings(counts, data_bytes, json_object_get(report, "paths"), warnings, notes);
    for (size_t at = 0; !json_object_get(report, "data_bytes") && at < opened->backing_file_count;
         at++)
        json_array_append_new(json_object_get(report, "files"),
                              json_identity(opened->backing_files[at]));
    json_object_update_new(report,
                           json_pack("{sI sI sI sI so so}", "stranded_bytes",
                                     (json_int_t)llround(opened->occupied.stranded_bytes),
                                     "data_bytes", (json_int_t)llround(data_bytes), "today_bytes",
                                     (json_int_t)llround(opened->occupied.bytes), "unshared_bytes",
                                     (json_int_t)llround(opened->occupied.unshared_bytes),
                                     "warnings", warnings, "notes", notes));
}

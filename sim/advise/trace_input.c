#include "advise/trace_input.h"

#include "capture/scan/scan_report.h"
#include "config/json_file.h"
#include "workload/formats/binary.h"
#include "workload/trace/trace.h"

#include <string.h>

/* Without a scan's report, a trace is known by the content of each volume, and a recording also by
 * the disk that it is of. */
static void identify(json_t *own, const struct census *census, const struct source *source,
                     bool is_captured)
{
    json_t *files = json_array(), *volumes = json_array();
    for (const struct group *group = census->groups; group < census->groups + census->group_count;
         group++) {
        if (group->counts.blocks > group->counts.zero_blocks)
            json_array_append_new(files, json_identity(group->digest));
        if (is_captured)
            json_array_append_new(
                volumes, json_integer((json_int_t)trace_volume_number(source, group->volume)));
    }
    json_object_update_new(own, json_pack("{so so}", "files", files, "volumes", volumes));
}

/* The reader has put the reports' warnings among its own. */
static void add_sources(struct census *census, struct trace_files traces, struct source *source)
{
    json_t *warnings = json_array(), *notes = json_array(),
           *workload = source->ops->describe(source, warnings);
    const char *format = text_at(workload, "format");
    census->totals.recordings = strcmp(format, SCANNED_FORMAT) != 0;
    json_append_format(notes, "%s%s read as a trace (%s). To read a file's own bytes, give --raw",
                       traces.count > 1 ? "Some files" : *traces.paths,
                       traces.count > 1 ? " were" : " was", format);
    if (json_is_true(json_object_get(workload, "synthetic_content")))
        json_append_format(warnings,
                           "the trace has no fingerprints, so its duplicates are made up");
    json_t *own = json_pack("{s[o] so so}", "paths", json_text(*traces.paths), "warnings", warnings,
                            "notes", notes),
           *report;
    if (json_array_size(trace_reports(source)) < traces.count)
        identify(own, census, source,
                 strcmp(format, SCANNED_FORMAT) == 0 || strcmp(format, RECORDED_FORMAT) == 0);
    size_t at;
    json_array_foreach (trace_reports(source), at, report) {
        json_t *copy = json_copy(report);
        json_object_del(copy, "warnings");
        bool is_repeated = false;
        for (size_t earlier = 0; earlier < at; earlier++)
            is_repeated |= json_equal(report, json_array_get(trace_reports(source), earlier));
        if (!is_repeated)
            json_array_append(census->sources, copy);
        json_decref(copy);
    }
    json_array_append_new(census->sources, own);
    json_decref(workload);
}

bool read_traces_into(struct census *census, struct trace_files traces, const struct config *config,
                      const struct run_control *control, struct error *error)
{
    struct source *source = trace_open(traces, config, control->stop, error);
    bool ok = source && survey_workload(census, config, source, control, error);
    if (ok) {
        add_sources(census, traces, source);
        for (struct group *group = census->groups; group < census->groups + census->group_count;
             group++)
            if (!*group->name)
                snprintf(group->name, sizeof group->name, "%s",
                         trace_volume_name(source, group->volume));
    }
    source_destroy(source);
    return ok ||
           fail_within(error, "%s", traces.count == 1 ? "reading the trace" : "reading the traces");
}

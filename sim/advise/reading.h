/* Reads files into a census, all at once or a share in passes, and keeps checkpoints meanwhile.
 *
 * A pass reads a range of the units of all the data, so the census is a fair sample only between
 * passes. There are three checkpoints, whose names differ in their endings:
 *   .unfinished  The latest state, from within a pass.
 *   .pass        The state after the last whole pass, from which a stopped scan gives its answer.
 *   .answered    The same, once the answer has been written. It is kept so that a later command can
 * read on. */
#pragma once

#include "advise/census/sketch.h"

/* Start a reading zeroed, and fill in the first paragraph. */
struct reading {
    struct census *census; /* The reading may put another census in its place. */
    double content_share;  /* What the census was created with. */
    struct scan_request request;
    const struct inventory *inventory;
    json_t *report;            /* From scan_report_begin(). */
    char checkpoint[PATH_MAX]; /* The checkpoints' path, but for the ending. */
    bool is_of_share;
    double share;
    int64_t time_limit_ns; /* 0 for none. */
    /* Is called after each pass but the last. May be NULL. */
    void (*after_pass)(void *context, const struct census *census);
    void *context;
    json_t *warnings, *notes;

    struct scan_progress progress;
    bool was_resumed, has_unsaved_pass, cannot_save;
    int64_t began_ns, save_due_ns;
};

/* Loads a checkpoint into the census, which must be empty, if there is one worth going on with. */
bool reading_resume(struct reading *reading, struct error *error);
void reading_forget(const struct reading *reading);

/* Reads what is left to read, and adds the scan's report to the census's sources. */
bool reading_run(struct reading *reading, struct error *error);
/* Makes sure that what was read is in a checkpoint. Returns false if it cannot be. */
bool reading_keep(struct reading *reading);
/* Says that the outputs have been written. */
void reading_end(const struct reading *reading);
void reading_release(struct reading *reading);

/* Reads the operands of `advise`, which may be of any kind, into one census. */
#pragma once

#include "advise/advise.h"
#include "advise/inputs.h"
#include "advise/reading.h"
#include "cli/command.h"
#include "cli/print/progress.h"

/* Start the operands zeroed. */
struct data_operands {
    const char **paths; /* The operands are sorted by kind in here. */
    struct trace_files traces, files, sketches;
    const char **workload_paths;
    struct trace_files workload;
    struct advice_inputs inputs;
    struct inventory *inventory;
    struct reading reading; /* Its census is that of all the operands. */
    struct census *earlier;
    bool has_recording;
    json_t *warnings, *notes;
};

/* Sorts the operands by kind. Release the operands even if this fails. */
bool data_operands_sort(struct data_operands *data, const struct arguments *arguments,
                        struct error *error);
/* Takes the traces that the flag names as the workload, and checks that they can be replayed. */
bool data_operands_add_workload(struct data_operands *data, const struct arguments *arguments,
                                const struct flag *flag, const struct config *config,
                                struct error *error);
/* Checks all that can be checked, and only then reads. An interrupted scan is saved in the user's
 * cache, and the same command goes on with it. */
bool data_operands_read(struct data_operands *data, const struct arguments *arguments,
                        const struct question *question, struct progress *progress,
                        struct error *error);
void data_operands_release(struct data_operands *data);

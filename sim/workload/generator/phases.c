#include "workload/generator/phases.h"

#include "base/memory.h"

#include <math.h>

static const char *const hint_names[] = {"none", "nodedup", "prefetch", NULL};

#define FIELD(name) offsetof(struct phase_options, name)
const struct hiods_option phase_options[] = {
    {"write", HIODS_BYTES, FIELD(bytes[WRITE]), "0", .max = 1024 * TIB,
     .help = "How much to write."},
    {"read", HIODS_BYTES, FIELD(bytes[READ]), "0", .max = 1024 * TIB,
     .help = "How much to read. In a phase that also writes, half the processes read."},
    {"trim", HIODS_BYTES, FIELD(bytes[TRIM]), "0", .max = 1024 * TIB, .help = "How much to trim."},
    {"copy", HIODS_BYTES, FIELD(copy_bytes), "0", .max = 1024 * TIB,
     .help = "How much to copy, in order, from the start of what was written to after its end."},
    {"rate_iops", HIODS_REAL, FIELD(rate_iops), .min = 1e-3, .max = 1e9, .unit = "ops/s",
     .help = "The nominal rate of all processes together. If null: peak load."},
    {"target_iops", HIODS_REAL, FIELD(target_iops), .min = 1e-3, .max = 1e9, .unit = "ops/s",
     .help = "The goal in this phase. It overrides `controller.target_iops`."},
    {"duration", HIODS_DURATION, FIELD(duration_ns), .min = 1, .max = 365.0 * DAY,
     .help = "Ends the phase at this time. With nothing else to do, the phase is a pause."},
    {"hint", HIODS_CHOICE, FIELD(hint), "none", .choices = hint_names,
     .help = "Dmdedup's hint: `nodedup` on the writes, or `prefetch` on the reads."},
    {"flush_every", HIODS_INTEGER, FIELD(flush_every), .min = 1, .max = 1e15, .unit = "writes",
     .help = "Each process sends a flush after this many."},
    {"fua", HIODS_BOOLEAN, FIELD(fua), "false",
     .help = "Each write must be durable when it completes, as with O_DSYNC."},
    {0},
};

static double requests_of(const struct phase_options *phase, int64_t size)
{
    return (double)(requests_in(phase->bytes[WRITE], size) + requests_in(phase->bytes[READ], size) +
                    requests_in(phase->bytes[TRIM], size) +
                    2 * requests_in(phase->copy_bytes, size));
}

bool phases_read(struct phases *phases, const json_t *list, int64_t populate_bytes,
                 int64_t request_size, struct error *error)
{
    *phases =
        (struct phases){.all = memory_alloc(json_array_size(list) + 1, sizeof *phases->all, error)};
    if (!phases->all)
        return false;
    if (populate_bytes > 0)
        phases->all[phases->count++] = (struct phase_options){
            {[WRITE] = populate_bytes}, 0, NAN, NAN, UNSET, HINT_IS_NONE, UNSET, false};
    double seconds = 0;
    for (size_t at = 0; at < json_array_size(list); at++) {
        struct phase_options *phase = &phases->all[phases->count++];
        options_read(phase_options, json_array_get(list, at), phase);
        double requests = requests_of(phase, request_size);
        if (requests == 0 && (phase->duration_ns == UNSET || !isnan(phase->rate_iops)))
            return fail_input(error, "workload.phases: item %zu needs \"write\" or \"read\"", at);
        if (phase->copy_bytes > 0 &&
            phase->bytes[WRITE] + phase->bytes[READ] + phase->bytes[TRIM] > 0)
            return fail_input(error, "workload.phases: item %zu copies, and can do nothing else",
                              at);
        seconds += fmax(requests / phase->rate_iops, to_seconds(phase->duration_ns));
        phases->requests += requests;
        phases->any_copies |= phase->copy_bytes > 0;
    }
    if (phases->requests == 0)
        return fail_input(error, "workload.phases: no phase writes or reads");
    phases->requests += (double)requests_in(populate_bytes, request_size);
    return seconds < 100 * 365 * 86400.0 ||
           fail_input(error, "workload.phases: at these rates they would take over 100 years");
}

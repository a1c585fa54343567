/* The records of all of a trace's parts, on one clock, with absurd times mended. */
#pragma once

#include "workload/trace/parts.h"

struct records;

/* Fails at once if a file cannot be read. The config must outlive it. */
struct records *records_open(struct trace_files files, const struct config *config,
                             const atomic_bool *cancel, struct error *error);
void records_close(struct records *records);

/* NULL at the end, and on an error. The record lasts until the next call. */
const struct record *records_next(struct records *records, struct error *error);
/* Puts where the latest record came from in front of the message, and is false. */
bool records_fail(const struct records *records, struct error *error);

/* Known once a record has been read. */
const struct trace_origin *records_origin(const struct records *records);
/* The share read so far, or NaN if the length is unknown. */
double records_progress(const struct records *records);
/* Each file's path, size and hash, as a new array. What the user should know goes to `warnings`. */
json_t *records_describe(const struct records *records, json_t *warnings);

/* The records of a whole trace, on one clock.
 *
 * They pass through a chain of stages, of which a trace has only those that it needs. Each part is
 * read and has its absurd times mended. The parts then follow one another or are merged by time.
 * The block layer's events become requests, and the requests of a coarse clock are spread over its
 * ticks. Last, the volumes and the start that the user chose are picked out. */
#pragma once

#include "config/config.h"
#include "workload/formats/record.h"
#include "workload/trace/files.h"

extern const struct hiods_option records_options[];

struct records;

/* Fails at once if a file cannot be read. The config must outlive it. */
struct records *records_open(struct trace_files files, const struct config *config,
                             const atomic_bool *cancel, struct error *error);
void records_close(struct records *records);

/* Returns NULL at the end, and on an error. The record lasts until the next call. */
const struct record *records_next(struct records *records, struct error *error);
/* Puts where the latest record came from in front of the message, and returns false. */
bool records_fail(const struct records *records, struct error *error);

/* This is known once a record has been read. */
const struct trace_origin *records_origin(const struct records *records);
/* Returns the share read so far, or NaN if the length is unknown. */
double records_progress(const struct records *records);
/* Returns a new array of each file's path, size and hash. What the user should know of how they
 * were read goes to `warnings`. */
json_t *records_describe(const struct records *records, json_t *warnings);
/* Returns a new array of the volumes, with their requests and bytes. */
json_t *records_volumes(const struct records *records);
/* Volumes are numbered in order of appearance, as in a request's address. */
const char *records_volume_name(const struct records *records, size_t number);
/* Returns the number that the trace itself gives that volume. */
uint64_t records_volume_number(const struct records *records, size_t number);
/* Returns the reports of the scans whose traces have been read to their end, or NULL. */
const json_t *records_reports(const struct records *records);
/* Takes the latest record off its volume's count, since it has become part of the one before. */
void records_note_joined(struct records *records);

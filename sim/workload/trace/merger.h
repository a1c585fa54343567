/* Merges the parts of a trace by time.
 *
 * Keeping every part open would take a file descriptor and a decompressor each, and the members of
 * an archive cannot be read side by side at all. So when a part's time comes, the whole of it is
 * packed into one temporary file, and from there read back a small frame at a time. */
#pragma once

#include "workload/trace/part_reader.h"

struct merger;

/* The reader is inside its first part. */
struct merger *merger_create(struct part_reader *reader, struct error *error);
void merger_destroy(struct merger *merger);

struct record_source *merger_source(struct merger *merger);
/* Returns the share of what has been packed so far that has been given out. */
double merger_progress(const struct merger *merger);

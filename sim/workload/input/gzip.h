/* Inflates gzip, of any number of members. ISA-L does the work, since it is faster than zlib. */
#pragma once

#include "workload/input/feed.h"

struct gzip;

/* Free it with `free`. */
struct gzip *gzip_create(struct feed feed, struct error *error);
/* Reads 1 to `size` bytes, or none at the end. Returns -1 on an error. */
ssize_t gzip_read(struct gzip *gzip, char *buffer, size_t size, struct error *error);

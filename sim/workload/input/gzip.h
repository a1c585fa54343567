/* Reads a gzip stream of any number of members. */
#pragma once

#include "workload/input/feed.h"
#include "workload/input/inflater.h"

struct gzip;

struct gzip *gzip_create(struct feed feed, const struct inflater *inflater, struct error *error);
void gzip_destroy(struct gzip *gzip);
/* Reads 1 to `size` bytes, or none at the end. Returns -1 on an error. */
ssize_t gzip_read(struct gzip *gzip, char *buffer, size_t size, struct error *error);

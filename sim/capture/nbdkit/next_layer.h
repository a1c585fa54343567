/* The plug-in under an nbdkit filter, as an image. */
#pragma once

#include "capture/image.h"

#include <nbdkit-filter.h>

/* Opens one context, which all clients and threads share. */
bool next_layer_open(struct image *image, nbdkit_backend *backend, struct error *error);

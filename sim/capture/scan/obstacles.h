/* Looks at the start of a file for what keeps its blocks from matching others. */
#pragma once

#include "capture/image.h"
#include "capture/scan/findings.h"

struct obstacle {
    enum finding_kind kind;
    char detail[96];
};

/* `start` has the image's first `bytes`, padded with zeros to a whole block. */
bool find_obstacle(const struct image *image, const uint8_t *start, size_t bytes,
                   struct obstacle *obstacle);

#include "cli/flags/volume_flags.h"

#include "results/conclusions/prose.h"

bool read_volume_sizes(const struct arguments *arguments, const struct flag *size,
                       const struct flag *capacity, uint64_t *blocks, uint64_t *capacity_blocks,
                       struct error *error)
{
    double size_bytes = 0, capacity_bytes = 0;
    bool ok =
        argument_number(
            arguments, size,
            (struct hiods_option){.type = HIODS_BYTES, .min = VOLUME_BLOCK, .max = LARGEST_VOLUME},
            &size_bytes, error) &&
        argument_number(arguments, capacity,
                        (struct hiods_option){
                            .type = HIODS_BYTES, .min = VOLUME_BLOCK, .max = LARGEST_CAPACITY},
                        &capacity_bytes, error);
    *blocks = round_up((uint64_t)size_bytes, VOLUME_BLOCK) / VOLUME_BLOCK;
    *capacity_blocks = (uint64_t)capacity_bytes / VOLUME_BLOCK;
    return ok;
}

void print_volume_shape(const char *opening, struct volume_shape shape)
{
    printf("%s %s, which can store %s of distinct data.\n", opening,
           SIZE_TEXT((double)shape.blocks * VOLUME_BLOCK),
           SIZE_TEXT((double)shape.capacity_blocks * VOLUME_BLOCK));
}

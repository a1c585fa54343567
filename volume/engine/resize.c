/* Grows a volume. The shape is among the totals and no table moves, so that takes one commit. */
#include "volume/engine/commit.h"

static bool fail_to_shrink(const char *what, uint64_t blocks, struct error *error)
{
    return fail_input(error, "its %s is %ju bytes, and can only grow", what,
                      (uintmax_t)offset_of(blocks));
}

static bool plan_shape(struct volume_disk *disk, struct volume_shape *shape, uint64_t blocks,
                       uint64_t capacity_blocks, struct error *error)
{
    if (blocks && blocks < shape->blocks)
        return fail_to_shrink("size", shape->blocks, error);
    if (capacity_blocks && capacity_blocks < shape->capacity_blocks)
        return fail_to_shrink("capacity", shape->capacity_blocks, error);
    if (!capacity_blocks && !*disk->device && shape->capacity_blocks == shape->blocks)
        capacity_blocks = min_u64(blocks, LARGEST_CAPACITY / VOLUME_BLOCK);
    shape->blocks = max_u64(shape->blocks, blocks);
    if (capacity_blocks <= shape->capacity_blocks)
        return true;
    uint64_t locations = *disk->device ? disk->size(disk, FILE_DATA) / VOLUME_BLOCK : UINT64_MAX;
    volume_shape_fit(shape, capacity_blocks, max_u64(shape->locations, locations));
    return shape->capacity_blocks == capacity_blocks ||
           fail_input(error, "its device has room for a capacity of %ju bytes, so grow that first",
                      (uintmax_t)offset_of(shape->capacity_blocks));
}

bool volume_resize(struct volume *volume, uint64_t blocks, uint64_t capacity_blocks,
                   struct error *error)
{
    struct volume_totals *totals = &volume->tables.totals;
    engine_lock(volume);
    bool is_sound = commit_make_room(volume);
    struct volume_shape shape = totals->shape;
    if (is_sound && plan_shape(volume->disk, &shape, blocks, capacity_blocks, error)) {
        totals->shape = shape;
        is_sound = commit_totals(volume);
    }
    if (is_sound) {
        atomic_store(&volume->size_bytes, offset_of(totals->shape.blocks));
        volume->status->totals = *totals;
    } else {
        error_set(error, ERROR_RUN, "it is read-only after a failure: %s",
                  failure_text(volume->failure));
    }
    engine_unlock(volume);
    return !error->kind;
}

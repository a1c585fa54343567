#include "dedup/hiods/volume_twin.h"

#include "config/config.h"
#include "dedup/hiods/hiods.h"
#include "volume/arrival.h"
#include "volume/geometry.h"

enum { CAUSE_VERIFY = FIRST_SCHEME_CAUSE };
static const char *const causes[] = {"verify", NULL};

static void read_to_compare(struct block_store *store, block_id block)
{
    struct device_op *last = plan_last_device_op(store_plan(store));
    uint64_t location = store_location(store, block);
    if (last && last->route.cause == CAUSE_VERIFY && last->location + last->blocks == location &&
        last->blocks < MOST_COMPARED_BLOCKS)
        last->blocks++;
    else
        plan_urgent_read(store_plan(store), (struct route){CAUSE_VERIFY, .payload = PAYLOAD_NONE},
                         location);
}

/* New blocks that are neighbours on the device share a call, whatever duplicates lie between them
 * in the request. */
static void gather_writes(struct plan *plan)
{
    const struct device_op *previous = NULL;
    for (struct device_op *op = plan->device; op < plan->device + plan->device_count; op++) {
        if (op->direction == WRITE) {
            op->route.is_gathered =
                previous && previous->location + previous->blocks == op->location;
            previous = op;
        }
    }
}

static bool twin_write(struct scheme *scheme, const struct request *request, struct error *error)
{
    bool fits = true;
    if (!hybrid_begin_write(scheme, request))
        return false;
    for (uint32_t offset = 0; fits && offset < request->blocks; offset++) {
        uint64_t duplicates_before = scheme->duplicates_inline;
        fits = hybrid_write_block(scheme, request, offset);
        if (scheme->duplicates_inline > duplicates_before)
            read_to_compare(scheme->store,
                            store_block_at(scheme->store, request->address + offset));
    }
    gather_writes(scheme->plan);
    return hybrid_end_write(scheme, fits, error);
}

static bool twin_read(struct scheme *scheme, const struct request *request, struct error *error)
{
    (void)error;
    for (uint32_t offset = 0; offset < request->blocks; offset++) {
        bool is_hole = store_block_at(scheme->store, request->address + offset) == NO_BLOCK;
        scheme->unwritten_reads += is_hole;
        plan_transfer(scheme->plan, (struct route){.medium = is_hole ? IN_MEMORY : ON_DATA_DEVICE},
                      READ, store_resolve(scheme->store, request->address + offset), offset);
    }
    return true;
}

static bool twin_step(struct scheme *scheme, struct error *error)
{
    (void)error;
    struct candidate candidate = hybrid_take_candidate(scheme);
    if (candidate.original != NO_BLOCK) {
        read_to_compare(scheme->store, candidate.dirty.block);
        read_to_compare(scheme->store, candidate.original);
    }
    hybrid_settle(scheme, &candidate);
    return true;
}

static const struct job_type job = {.step = twin_step};

void volume_twin_adopt(struct scheme *scheme, const struct config *config)
{
    scheme->view =
        (struct server_view){describe_arrival, config_number(config, "controller.target_iops")};
    if (!scheme->type->read)
        scheme->read = twin_read;
    if (scheme->write == hybrid_write) {
        scheme->write = twin_write;
        scheme->job = scheme->job ? &job : NULL;
        scheme->causes = causes;
    }
}

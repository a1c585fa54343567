#include "workload/repeat_tally.h"

#include <math.h>

static size_t step_of(double distance)
{
    return (size_t)fmin(2 * log2(distance), DISTANCE_STEPS - 1);
}

static void end_run(struct repeat_tally *tally, struct open_run *run)
{
    if (run->blocks == 0)
        return;
    struct repeat_cell *cell =
        &tally->cells[(size_t)fmin(log2(run->blocks), LENGTH_OCTAVES - 1)][step_of(run->distance)];
    cell->runs++;
    cell->blocks += run->blocks;
    cell->block_distance += run->blocks * run->distance;
    run->blocks = 0;
}

uint64_t repeat_tally_add(struct repeat_tally *tally, uint64_t address, uint64_t source,
                          uint64_t distance)
{
    struct open_run *run = &tally->streams[stream_of(address)];
    if (source != run->next_source || address != run->next_address ||
        run->blocks >= (double)distance)
        end_run(tally, run);
    if (source && run->blocks++ == 0)
        run->distance = (double)distance;
    run->next_source = source + 1;
    run->next_address = address + 1;
    return (uint64_t)stream_of(address) << ADDRESS_BLOCK_BITS | ++run->written;
}

void repeat_tally_add_lasting(struct repeat_tally *tally, uint64_t distance, uint64_t blocks)
{
    tally->lasting_blocks[step_of((double)distance)] += (double)blocks;
}

static void add_class(json_t *classes, const struct repeat_cell *cell, double share, bool in_place)
{
    if (share > 0)
        json_array_append_new(classes,
                              json_pack("{sI sI sf sb}", "run_length",
                                        llround(fmin(cell->blocks / cell->runs, 1e6)), "distance",
                                        llround(cell->block_distance / cell->blocks), "share",
                                        share, "in_place", in_place));
}

json_t *repeat_tally_classes(struct repeat_tally *tally, double blocks_written)
{
    json_t *classes = json_array();
    double spare = 0;
    for (size_t stream = 0; stream < MAX_STREAMS; stream++)
        end_run(tally, &tally->streams[stream]);
    for (size_t step = DISTANCE_STEPS; step-- > 0;) {
        double blocks = 0;
        for (size_t octave = 0; octave < LENGTH_OCTAVES; octave++)
            blocks += tally->cells[octave][step].blocks;
        spare += tally->lasting_blocks[step];
        double lasting = fmin(spare, blocks);
        spare -= lasting;
        for (size_t octave = 0; blocks > 0 && octave < LENGTH_OCTAVES; octave++) {
            const struct repeat_cell *cell = &tally->cells[octave][step];
            double share = cell->blocks / (blocks_written + 1) / blocks;
            add_class(classes, cell, share * lasting, false);
            add_class(classes, cell, share * (blocks - lasting), true);
        }
    }
    return classes;
}

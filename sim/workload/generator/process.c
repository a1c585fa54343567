#include "workload/generator/process.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* Part `at` of `total` in `parts` that differ by one at most. */
static uint64_t share(uint64_t total, size_t parts, size_t at)
{
    return total / parts + (at < total % parts);
}

/* DEDISbench takes NURand's A from the whole device, so with more processes each one's slice has a
 * sharper hotspot. */
static uint64_t draw_hot_bits(struct process *process)
{
    return random_below(process->addresses, process->shape->span / 10 + 1);
}

bool process_init(struct process *process, const struct process_shape *shape, size_t number,
                  const struct config *config, struct error *error)
{
    int64_t seed = config_general(config).seed;
    bool local = locality_is_enabled(config);
    process->shape = shape;
    process->number = number;
    process->stagger = (double)number / (double)shape->count;
    process->addresses = random_stream(seed, "workload.access", number, error);
    process->contents = random_stream(seed, "workload.content", number, error);
    process->fingerprint_room =
        max_u64(shape->request_blocks, local ? 16 * LANE_BATCH : LANE_BATCH);
    process->fingerprints =
        memory_alloc(process->fingerprint_room, sizeof *process->fingerprints, error);
    if (error->kind)
        return false;
    process->fresh = (uint64_t)number << 48;
    process->first =
        shape->span / shape->count * number + min_u64(number, shape->span % shape->count);
    process->places = share(shape->span, shape->count, number);
    process->hotspot_shift = draw_hot_bits(process);
    process->locality = (struct locality){
        .random = process->addresses,
        .first = process->first * shape->request_blocks / shape->parts,
        .blocks = max_u64(1, process->places * shape->request_blocks / shape->parts),
        .mean_blocks = shape->mean_blocks,
        .fresh = process->fresh | UINT64_C(1) << 47};
    return !local || locality_init(&process->locality, config, error);
}

void process_release(struct process *process)
{
    gsl_rng_free(process->addresses);
    gsl_rng_free(process->contents);
    locality_release(&process->locality);
    free(process->fingerprints);
}

static uint64_t total(const uint64_t counts[TRIM + 1])
{
    return counts[READ] + counts[WRITE] + counts[TRIM];
}

void process_begin_phase(struct process *process, const struct phase_options *phase,
                         int64_t request_size, enum access access, bool populates)
{
    uint64_t copies = requests_in(phase->copy_bytes, request_size), all[TRIM + 1];
    for (int direction = READ; direction <= TRIM; direction++) {
        all[direction] =
            requests_in(phase->bytes[direction], request_size) + (direction < TRIM ? copies : 0);
        process->quota[direction] = share(all[direction], process->shape->count, process->number);
        process->issued[direction] = 0;
    }
    size_t count = process->shape->count, writers = (count + 1) / 2, at = process->number;
    if (phase->bytes[READ] > 0 && phase->bytes[WRITE] > 0 && count > 1) {
        process->quota[WRITE] = at < writers ? share(all[WRITE], writers, at) : 0;
        process->quota[READ] = at < writers ? 0 : share(all[READ], count - writers, at - writers);
    }
    if (populates)
        process->quota[WRITE] = at == 0 ? all[WRITE] : 0;
    double own_share = (double)max_u64(1, total(process->quota)) / (double)max_u64(1, total(all));
    process->interval_ns = isnan(phase->rate_iops) ? 0 : 1e9 / phase->rate_iops / own_share;
    process->phase = phase;
    process->populates = populates;
    process->access = copies > 0 ? ACCESS_SEQUENTIAL : access;
    process->uses_locality = process->locality.history && !populates && copies == 0;
    if (copies > 0)
        process->cursor[READ] = 0;
    locality_begin_phase(&process->locality, process->quota[WRITE]);
}

static uint64_t next_place(struct process *process, enum direction direction)
{
    if (process->populates)
        return process->issued[WRITE];
    if (process->access == ACCESS_UNIFORM)
        return random_below(process->addresses, process->places);
    if (process->access == ACCESS_HOTSPOT) {
        uint64_t hot_bits = draw_hot_bits(process);
        uint64_t anywhere = random_below(process->addresses, process->places);
        return ((hot_bits | anywhere) + process->hotspot_shift) % process->places;
    }
    uint64_t place = process->cursor[direction];
    process->cursor[direction] = place + 1 < process->places ? place + 1 : 0;
    return place;
}

/* Whichever direction is furthest behind in its quota. A copy reads first, and all else writes
 * first. */
static enum direction next_direction(const struct process *process)
{
    const uint64_t *quota = process->quota, *issued = process->issued;
    enum direction best = process->phase->copy_bytes > 0 ? READ : WRITE;
    for (enum direction other = READ; other <= TRIM; other++)
        if (issued[other] < quota[other] &&
            (issued[best] == quota[best] ||
             (__uint128_t)issued[other] * quota[best] < (__uint128_t)issued[best] * quota[other]))
            best = other;
    return best;
}

/* A copy writes what it just read. Data older than the workload is taken to be unique. */
static struct fingerprint next_content(struct process *process, uint32_t offset)
{
    const struct process_shape *shape = process->shape;
    if (process->phase->copy_bytes == 0)
        return content_draw(shape->content, process->contents, &process->fresh);
    uint64_t place = (process->cursor[READ] + process->places - 1) % process->places;
    const struct fingerprint *source = content_map_get(
        shape->written, (process->first + place) * shape->request_blocks / shape->parts + offset);
    return source ? *source : content_fresh(&process->fresh);
}

static void make_request(struct process *process, struct request *request,
                         struct fingerprint *content, struct error *error)
{
    const struct process_shape *shape = process->shape;
    enum direction direction = next_direction(process);
    if (process->uses_locality && direction != TRIM) {
        uint64_t left[] = {process->quota[READ] - process->issued[READ],
                           process->quota[WRITE] - process->issued[WRITE]};
        locality_next(&process->locality, left, process->interval_ns, request, content, error);
        process->quota[WRITE] = process->issued[WRITE] + left[WRITE];
        return;
    }
    /* Evenly paced processes take turns, so that their sum is even too. */
    double turn = (double)(int64_t)total(process->issued) + process->stagger;
    uint64_t place = process->first + next_place(process, direction);
    request->time_ns = (int64_t)(turn * process->interval_ns);
    request->address = shape->parts > 1 ? place / shape->parts : place * shape->request_blocks;
    request->blocks = shape->request_blocks;
    request->direction = (uint8_t)direction;
    request->flags = shape->parts > 1 && direction == WRITE ? PARTIAL_FIRST | PARTIAL_LAST : 0;
    for (uint32_t offset = 0; direction == WRITE && offset < request->blocks; offset++)
        content[offset] = next_content(process, offset);
}

static bool note_write(struct process *process, struct request *request, struct error *error)
{
    const struct phase_options *phase = process->phase;
    request->flags |=
        (uint8_t)((phase->hint == HINT_IS_NODEDUP ? HINT_NODEDUP : 0) | (phase->fua ? FUA : 0));
    process->owes_flush =
        phase->flush_every > 0 && process->issued[WRITE] % (uint64_t)phase->flush_every == 0;
    process->latest_ns = request->time_ns;
    for (uint32_t offset = 0; process->shape->written && offset < request->blocks; offset++)
        if (!content_map_put(process->shape->written, request->address + offset,
                             request->content[offset], error))
            return false;
    return true;
}

bool process_fill(struct process *process, struct batch *batch, struct error *error)
{
    size_t count = 0, used = 0;
    size_t largest =
        max_u64(process->shape->request_blocks, process->uses_locality ? LONGEST_LOCAL_REQUEST : 0);
    while (count < LANE_BATCH && used + largest <= process->fingerprint_room &&
           (process->owes_flush || total(process->issued) < total(process->quota))) {
        struct request *request = &process->requests[count++];
        *request = (struct request){process->latest_ns, .content = &process->fingerprints[used],
                                    .process = (uint16_t)process->number, .direction = FLUSH};
        if (process->owes_flush) {
            process->owes_flush = false;
            continue;
        }
        make_request(process, request, &process->fingerprints[used], error);
        process->issued[request->direction]++;
        if (request->direction == READ && process->phase->hint == HINT_IS_PREFETCH)
            request->flags |= HINT_PREFETCH;
        if (request->direction == WRITE && !note_write(process, request, error))
            return false;
        used += request->direction == WRITE ? request->blocks : 0;
    }
    *batch = (struct batch){process->requests, .count = count};
    return !error->kind;
}

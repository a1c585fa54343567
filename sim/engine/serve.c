#include "engine/serve.h"

#include "engine/background.h"
#include "engine/control_link.h"
#include "engine/counts.h"
#include "engine/execute.h"
#include "engine/pipeline.h"

/* One engine thread's part of a request. */
static bool serve(struct engine *engine, const struct request *request, struct io *io,
                  struct service *service)
{
    struct machine *machine = engine->machine;
    struct scheme *scheme = engine->scheme;
    const struct request *seen = engine->digests_writes && request->direction == WRITE
                                     ? machine->ops->digest(machine, request)
                                     : request;
    const struct plan *plan =
        seen ? scheme_serve(scheme, seen, machine->events.now_ns, machine->error) : NULL;
    if (!plan ||
        (engine->checker && !checker_follow(engine->checker, request, plan, machine->error)))
        return false;
    return engine->pipeline ? pipeline_execute(engine->pipeline, request, io, service)
                            : engine_execute(engine, request, plan, io, service);
}

static bool serve_in_pieces(struct engine *engine, const struct request *request, struct io *io,
                            struct service *whole)
{
    uint32_t piece_blocks = engine->piece_blocks;
    for (uint32_t offset = 0; offset < request->blocks; offset += piece_blocks) {
        struct request piece = *request;
        struct service service;
        piece.address += offset;
        piece.content = request->direction == WRITE ? request->content + offset : NULL;
        piece.blocks = (uint32_t)min_u64(piece_blocks, request->blocks - offset);
        piece.flags &=
            (uint8_t) ~((offset > 0 ? PARTIAL_FIRST : 0) |
                        (offset + piece.blocks < request->blocks ? PARTIAL_LAST | FUA : 0));
        if (!serve(engine, &piece, io, &service))
            return false;
        whole->start_ns = offset ? whole->start_ns : service.start_ns;
        whole->finish_ns =
            offset ? max_i64(whole->finish_ns, service.finish_ns) : service.finish_ns;
    }
    return true;
}

/* Only the fields that engine_tell_controller does not fill in are set. */
static void describe_work(const struct engine *engine, const struct request *request,
                          int64_t issued_ns, struct hiods_event *work)
{
    static const enum hiods_work works[] = {HIODS_READ, HIODS_WRITE, HIODS_OTHER, HIODS_OTHER};
    bool is_from_cache = request->flags & FROM_CACHE;
    work->target_iops = 0;
    work->work = works[request->direction];
    work->operations = is_from_cache ? request->blocks : counts_as_request(request);
    work->blocks = request->blocks;
    work->issued_ns = issued_ns;
    work->origin = is_from_cache && request->direction == WRITE ? HIODS_WRITE_BACK : engine->origin;
    work->device_ns = engine->device_ns;
}

static void count_write(struct engine *engine, const struct request *request,
                        const struct service *service, bool reached_device)
{
    struct engine_counts *counts = &engine->counts;
    counts->blocks_written += request->blocks;
    if (engine->scheme->mode == MODE_OFFLINE)
        counts->blocks_offline += request->blocks;
    counts->writing_ns += service->finish_ns - service->start_ns;
    counts->removed_writes += !reached_device;
}

bool engine_submit(struct block_layer *layer, const struct request *request, size_t following,
                   int64_t issued_ns, struct io *io)
{
    struct engine *engine = (struct engine *)layer;
    struct scheme *scheme = engine->scheme;
    if (engine->state == ENGINE_RESTING)
        background_start(engine);
    struct hiods_event work;
    describe_work(engine, request, issued_ns, &work);
    if (engine->tells_arrivals)
        engine_tell_arrival(engine, &work);
    scheme_prefetch(scheme, request, following);

    integrate_space(engine);
    struct service service;
    const uint64_t *data_writes = &engine->machine->traffic.by[CAUSE_DATA][WRITE].operations;
    uint64_t duplicates_before = scheme->duplicates_inline, writes_before = *data_writes;
    if (request->blocks > engine->piece_blocks && request->direction < DIRECTIONS
            ? !serve_in_pieces(engine, request, io, &service)
            : !serve(engine, request, io, &service))
        return false;

    struct engine_counts *counts = &engine->counts;
    counts->operations += work.operations;
    counts->requests[request->direction]++;
    counts->duplicates_inline[stream_of(request->address)] +=
        scheme->duplicates_inline - duplicates_before;
    if (request->direction == WRITE)
        count_write(engine, request, &service, *data_writes != writes_before);
    note_peaks(engine);
    if (engine->has_controller) {
        engine->last_exit_ns = max_i64(engine->last_exit_ns, service.finish_ns);
        engine_tell_completion(engine, &work, &service);
        background_after_request(engine, service.finish_ns);
    }
    return true;
}

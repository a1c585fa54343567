#include "dedup/duplicate_runs.h"

uint32_t duplicate_run_at(const struct block_store *store, const block_id *matches, uint32_t count,
                          uint32_t from)
{
    uint32_t length = matches[from] != NO_BLOCK;
    while (length > 0 && from + length < count && matches[from + length] != NO_BLOCK &&
           store_location(store, matches[from + length]) ==
               store_location(store, matches[from]) + length)
        length++;
    return length;
}

uint32_t run_carried_in(const struct shared_run *earlier, const struct block_store *store,
                        const struct request *request, const block_id *matches)
{
    bool continues = earlier && earlier->next_address == request->address &&
                     matches[0] != NO_BLOCK &&
                     earlier->next_location == store_location(store, matches[0]);
    return continues ? earlier->length : 0;
}

uint32_t keep_long_runs(struct shared_run *earlier, const struct block_store *store,
                        const struct request *request, block_id *matches, uint32_t threshold)
{
    uint32_t count = request->blocks, kept = 0, whole = 0;
    for (uint32_t from = 0, length; from < count; from += length ? length : 1) {
        length = duplicate_run_at(store, matches, count, from);
        whole = length + (from == 0 ? run_carried_in(earlier, store, request, matches) : 0);
        kept += whole >= threshold ? length : 0;
        for (uint32_t at = 0; whole < threshold && at < length; at++)
            matches[from + at] = NO_BLOCK;
    }
    if (earlier)
        *earlier = (struct shared_run){
            request->address + count, store_location(store, matches[count - 1]) + UINT64_C(1),
            whole >= threshold ? (uint32_t)min_u64(whole, MAX_REQUEST_BLOCKS) : 0};
    return kept;
}

bool ends_in_short_run(const struct run_probe *probe, const struct request *request)
{
    block_id first = NO_BLOCK;
    uint32_t length = 0;
    for (; length < request->blocks && length < probe->threshold; length++) {
        block_id block = probe->find(probe->scheme, request->content[request->blocks - 1 - length]);
        if (block == NO_BLOCK || (length > 0 && store_location(probe->store, block) + 1 !=
                                                    store_location(probe->store, first)))
            break;
        first = block;
    }
    uint32_t carried = length == request->blocks
                           ? run_carried_in(probe->earlier, probe->store, request, &first)
                           : 0;
    return length > 0 && length + carried < probe->threshold;
}

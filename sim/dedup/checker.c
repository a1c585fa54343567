#include "dedup/checker.h"

#include "base/memory.h"
#include "kernel/compressed_size.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

void checker_release(struct checker *checker)
{
    content_map_release(&checker->written);
    content_map_release(&checker->device);
}

bool checker_expect(struct checker *checker, const struct request *request, struct error *error)
{
    for (uint32_t offset = 0; request->direction != READ && offset < request->blocks; offset++) {
        uint64_t address = request->address + offset;
        if (request->direction == TRIM && content_map_get(&checker->written, address))
            content_map_take(&checker->written, address);
        if (request->direction == WRITE &&
            !content_map_put(&checker->written, address, request->content[offset], error))
            return false;
    }
    return true;
}

/* The checker's device has a key for each fragment. */
static uint64_t place_of(const struct device_op *op, uint32_t block)
{
    return (op->location + block) | (uint64_t)op->slot << 56;
}

static bool verify_read(const struct checker *checker, uint64_t address, uint64_t location,
                        struct error *error)
{
    const struct fingerprint *expected = content_map_get(&checker->written, address);
    const struct fingerprint *found =
        location == ZERO_LOCATION ? &ZERO_CONTENT : content_map_get(&checker->device, location);
    return (found && fingerprint_equal(*found, *expected)) ||
           fail_run(error,
                    "check failed: logical block %" PRIu64 " was read from physical block %" PRIu64
                    ", which does not hold what was last written",
                    address, location);
}

static bool follow_move(struct checker *checker, const struct device_op *op, struct error *error)
{
    const struct fingerprint *found = content_map_get(&checker->device, op->location);
    if (op->direction == READ)
        checker->in_transit = found ? *found : (struct fingerprint){0};
    return op->direction == READ ||
           content_map_put(&checker->device, place_of(op, 0), checker->in_transit, error);
}

/* Counts in `*fetched` the written addresses that a read fetches. */
static bool follow_data(struct checker *checker, const struct request *request,
                        const struct device_op *op, uint32_t *fetched, struct error *error)
{
    for (uint32_t block = 0; block < op->blocks; block++) {
        uint32_t offset = op->offset + block;
        uint64_t address = request->address + offset, location = place_of(op, block);
        if (request->direction == WRITE) {
            if (!content_map_put(&checker->device, location, request->content[offset], error))
                return false;
        } else if (content_map_get(&checker->written, address)) {
            ++*fetched;
            if (!verify_read(checker, address, location, error))
                return false;
        }
    }
    return true;
}

bool checker_follow(struct checker *checker, const struct request *request, const struct plan *plan,
                    struct error *error)
{
    uint32_t fetched = 0, expected = 0;
    for (const struct device_op *op = plan->device; op < plan->device + plan->device_count; op++) {
        if (op->route.payload == PAYLOAD_KEPT && !follow_move(checker, op, error))
            return false;
        if (request && op->route.payload == PAYLOAD_REQUEST &&
            !follow_data(checker, request, op, &fetched, error))
            return false;
    }
    for (uint32_t offset = 0; request && request->direction == READ && offset < request->blocks;
         offset++)
        expected += content_map_get(&checker->written, request->address + offset) != NULL;
    return fetched == expected ||
           fail_run(error, "check failed: a read of %" PRIu32 " written blocks fetched %" PRIu32,
                    expected, fetched);
}

static int by_content(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct fingerprint));
}

static bool count_distinct(const struct content_map *map, uint64_t *distinct, struct error *error)
{
    struct fingerprint *contents = memory_alloc(map->count, sizeof *contents, error);
    if (!contents)
        return false;
    size_t count = 0;
    for (size_t at = 0; at < map->capacity; at++)
        if (map->slots[at].key)
            contents[count++] = map->slots[at].content;
    qsort(contents, count, sizeof *contents, by_content);
    *distinct = 0;
    for (size_t at = 0; at < count; at++)
        *distinct += at == 0 || !fingerprint_equal(contents[at - 1], contents[at]);
    free(contents);
    return true;
}

static bool read_everything(struct checker *checker, struct scheme *scheme,
                            struct read_back read_back, struct error *error)
{
    for (size_t at = 0; at < checker->written.capacity; at++) {
        uint64_t key = checker->written.slots[at].key;
        if (!key)
            continue;
        if (scheme->type->records) {
            if (scheme->type->records->holds(scheme, key - 1, &checker->written))
                continue;
            return fail_run(error,
                            "check failed: the record of logical block %" PRIu64
                            " does not hold what was last written",
                            key - 1);
        }
        struct request read = {.address = key - 1, .blocks = 1, .direction = READ};
        const struct plan *plan = scheme_serve(scheme, &read, scheme->now_ns, error);
        if (!plan || !checker_follow(checker, &read, plan, error) ||
            (read_back.visit && !read_back.visit(read_back.context, read.address,
                                                 checker->written.slots[at].content, plan)))
            return false;
    }
    return true;
}

static bool expect(const char *what, uint64_t reported, uint64_t expected, struct error *error)
{
    return reported == expected ||
           fail_run(error, "check failed: %" PRIu64 " %s blocks where %" PRIu64 " were expected",
                    reported, what, expected);
}

bool checker_finish(struct checker *checker, struct scheme *scheme, struct read_back read_back,
                    struct error *error)
{
    const struct block_store *store = scheme->store;
    uint64_t distinct;
    if (!read_everything(checker, scheme, read_back, error) ||
        !store_audit(store, scheme->unreferenced_blocks, scheme->packed_blocks, error) ||
        !expect("logical", store_logical_blocks(store), checker->written.count, error))
        return false;
    return !scheme->exact || scheme->backlog > 0 ||
           (count_distinct(&checker->written, &distinct, error) &&
            expect("physical", store_physical_blocks(store), distinct, error) &&
            (!(scheme->type->tables & TABLES_IN_BACKEND) ||
             expect("indexed", store_indexed_blocks(store), distinct, error)));
}

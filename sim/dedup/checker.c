#include "dedup/checker.h"

#include "kernel/memory.h"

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
    for (uint32_t offset = 0; offset < request->blocks; offset++)
        if (!content_map_put(&checker->written, request->address + offset, request->content[offset],
                             error))
            return false;
    return true;
}

static bool verify_read(const struct checker *checker, uint64_t address, uint64_t location,
                        struct error *error)
{
    const struct fingerprint *expected = content_map_get(&checker->written, address);
    const struct fingerprint *found = content_map_get(&checker->device, location);
    return !expected || (found && fingerprint_equal(*found, *expected)) ||
           fail_run(error,
                    "check failed: logical block %" PRIu64 " was read from physical block %" PRIu64
                    ", which does not hold what was last written",
                    address, location);
}

bool checker_follow(struct checker *checker, const struct request *request, const struct plan *plan,
                    struct error *error)
{
    uint32_t blocks_read = 0;
    for (size_t at = 0; at < plan->device_count; at++) {
        const struct device_op *op = &plan->device[at];
        for (uint32_t block = 0; op->cause == CAUSE_DATA && block < op->blocks; block++) {
            uint32_t offset = op->offset + block;
            uint64_t location = op->location + block;
            blocks_read += op->direction == READ;
            if (!(request->direction == READ
                      ? verify_read(checker, request->address + offset, location, error)
                      : content_map_put(&checker->device, location, request->content[offset],
                                        error)))
                return false;
        }
    }
    return request->direction != READ || blocks_read == request->blocks ||
           fail_run(error, "check failed: a read of %" PRIu32 " blocks fetched %" PRIu32,
                    request->blocks, blocks_read);
}

static int by_content(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct fingerprint));
}

static bool count_distinct(const struct content_map *map, uint64_t *distinct, struct error *error)
{
    struct fingerprint *contents = allocate(map->count, sizeof *contents, error);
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
    const struct block_store *store = &scheme->store;
    uint64_t unshared, distinct;
    if (!read_everything(checker, scheme, read_back, error) ||
        !store_audit(store, &unshared, error) ||
        !expect("logical", store->logical_blocks, checker->written.count, error))
        return false;
    if (!scheme->type->exact)
        return true;
    if (!expect("dirty", scheme->dirty_blocks, unshared, error))
        return false;
    return scheme->dirty_blocks > 0 ||
           (count_distinct(&checker->written, &distinct, error) &&
            expect("physical", store_physical_blocks(store), distinct, error));
}

/* Recounts the block store from Metadata alone, and holds every other table to the result. */
#include "store/layout.h"

#include "base/memory.h"

#include <inttypes.h>
#include <stdlib.h>

struct tally {
    uint32_t shared, unshared; /* addresses that point at the block with CoW set, and clear */
};

static uint64_t count_references(const struct block_store *store, struct tally *tallies)
{
    uint64_t addresses = 0;
    for (size_t line = 0; line < store->metadata.capacity; line++) {
        for (size_t at = 0; at < ADDRESS_GROUP; at++) {
            struct address_entry entry = store->metadata.lines[line].entries[at];
            if (entry_block(entry) == NO_BLOCK)
                continue;
            addresses++;
            tallies[entry_block(entry)].shared += entry_is_cow(entry);
            tallies[entry_block(entry)].unshared += !entry_is_cow(entry);
        }
    }
    return addresses;
}

/* What is wrong with a block that some address points at, or NULL. */
static const char *fault_of(const struct block_store *store, block_id block, struct tally tally)
{
    uint64_t location = store_location(store, block);
    if (location == NO_LOCATION ||
        (location != ZERO_LOCATION && !free_blocks_in_use(&store->free_blocks, location)))
        return "holds data but is in FreeBlocks";
    /* A block that one address has to itself may keep something else in place of a count. */
    if ((tally.shared > 0 || tally.unshared > 1) &&
        tally.shared + tally.unshared != store_references(store, block))
        return "has a wrong reference count";
    return NULL;
}

static bool expect_count(const char *what, uint64_t kept, uint64_t recounted, struct error *error)
{
    return kept == recounted ||
           fail_run(error, "check failed: %" PRIu64 " %s, but a recount finds %" PRIu64, kept, what,
                    recounted);
}

static uint64_t count_indexed(const struct block_store *store)
{
    uint64_t count = 0;
    for (block_id block = NO_BLOCK + 1; block < store->block_end; block++)
        count += store_location(store, block) != NO_LOCATION &&
                 store_find(store, store->blocks[block].content) == block;
    return count;
}

bool store_audit(const struct block_store *store, uint64_t unreferenced, uint64_t packed,
                 struct error *error)
{
    struct tally *tallies = memory_alloc(store->block_end, sizeof *tallies, error);
    if (!tallies)
        return false;
    uint64_t addresses = count_references(store, tallies), referenced = 0;
    const char *fault = NULL;
    for (block_id block = NO_BLOCK + 1; !fault && block < store->block_end; block++) {
        struct tally tally = tallies[block];
        if ((tally.shared || tally.unshared) && store_location(store, block) != ZERO_LOCATION)
            referenced += store_length(store, block);
        if ((tally.shared || tally.unshared) && (fault = fault_of(store, block, tally)))
            error_set(error, ERROR_RUN, "check failed: physical block %" PRIu64 " %s",
                      store_location(store, block), fault);
    }
    free(tallies);
    return !fault &&
           expect_count("logical blocks", store->logical_blocks - store->further_logical_blocks,
                        addresses, error) &&
           expect_count("Index entries", store->index.count, count_indexed(store), error) &&
           expect_count("physical blocks", store_physical_blocks(store),
                        referenced - packed + unreferenced, error);
}

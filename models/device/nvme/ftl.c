#include "models/device/nvme/ftl.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* The sample has about this many erase blocks. One more is open, and one is kept erased for copies.
 */
enum { SAMPLED_BLOCKS = 1024, RESERVED_BLOCKS = 2, STEADY_AFTER_PASSES = 3 };

/* A larger erase block is sampled too. Beyond this many pages, its size hardly changes how much
 * greedy collection copies. */
enum { MOST_PAGES_PER_BLOCK = 512 };

/* Both maps hold 1 more than a page's number, and 0 for none. */
struct ftl {
    uint64_t stride; /* One address in this many is simulated. */
    uint32_t logical_pages, pages_per_block, blocks;
    uint32_t *physical_of, *logical_of, *valid;
    uint32_t next_page, open_end;
    uint32_t
        unused_block; /* This and the blocks after it have never been written, but for the last. */
    uint32_t erased_block;
};

struct ftl *ftl_create(struct ftl_shape shape, struct error *error)
{
    struct ftl *ftl = memory_alloc(1, sizeof *ftl, error);
    if (!ftl)
        return NULL;
    uint64_t pages_per_block = min_u64(shape.pages_per_block, MOST_PAGES_PER_BLOCK);
    ftl->stride = max_u64(shape.pages_per_block / pages_per_block,
                          shape.logical_pages / pages_per_block / SAMPLED_BLOCKS);
    ftl->logical_pages = (uint32_t)((shape.logical_pages + ftl->stride - 1) / ftl->stride);
    ftl->pages_per_block = (uint32_t)pages_per_block;
    ftl->blocks = (uint32_t)fmax(ceil((double)ftl->logical_pages / ftl->pages_per_block),
                                 round((1 + shape.over_provisioning) * ftl->logical_pages /
                                       ftl->pages_per_block)) +
                  RESERVED_BLOCKS;
    ftl->erased_block = ftl->blocks - 1;
    ftl->physical_of = memory_alloc(ftl->logical_pages, sizeof(uint32_t), error);
    ftl->logical_of =
        memory_alloc((size_t)ftl->blocks * ftl->pages_per_block, sizeof(uint32_t), error);
    ftl->valid = memory_alloc(ftl->blocks, sizeof(uint32_t), error);
    if (!error->kind)
        return ftl;
    ftl_destroy(ftl);
    return NULL;
}

void ftl_destroy(struct ftl *ftl)
{
    if (!ftl)
        return;
    free(ftl->physical_of);
    free(ftl->logical_of);
    free(ftl->valid);
    free(ftl);
}

static void invalidate(struct ftl *ftl, uint32_t logical)
{
    uint32_t physical = ftl->physical_of[logical];
    if (physical-- == 0)
        return;
    ftl->valid[physical / ftl->pages_per_block]--;
    ftl->logical_of[physical] = ftl->physical_of[logical] = 0;
}

static void append(struct ftl *ftl, uint32_t logical)
{
    invalidate(ftl, logical);
    ftl->valid[ftl->next_page / ftl->pages_per_block]++;
    ftl->logical_of[ftl->next_page] = logical + 1;
    ftl->physical_of[logical] = ++ftl->next_page;
}

static void open_block(struct ftl *ftl, uint32_t block)
{
    ftl->next_page = block * ftl->pages_per_block;
    ftl->open_end = ftl->next_page + ftl->pages_per_block;
}

/* Opens the erased block and moves the emptiest block's pages to it. Returns their number. */
static uint32_t collect(struct ftl *ftl)
{
    uint32_t victim = ftl->erased_block == 0;
    for (uint32_t block = 0; block < ftl->blocks; block++)
        victim =
            block != ftl->erased_block && ftl->valid[block] < ftl->valid[victim] ? block : victim;
    uint32_t copies = ftl->valid[victim];
    open_block(ftl, ftl->erased_block);
    for (uint32_t page = victim * ftl->pages_per_block; ftl->valid[victim] > 0; page++)
        if (ftl->logical_of[page])
            append(ftl, ftl->logical_of[page] - 1);
    ftl->erased_block = victim;
    return copies;
}

static uint32_t write_page(struct ftl *ftl, uint32_t logical)
{
    uint32_t copies = 0;
    invalidate(ftl, logical);
    if (ftl->next_page == ftl->open_end && ftl->unused_block + 1 < ftl->blocks)
        open_block(ftl, ftl->unused_block++);
    else if (ftl->next_page == ftl->open_end)
        copies = collect(ftl);
    append(ftl, logical);
    return copies;
}

void ftl_precondition(struct ftl *ftl, gsl_rng *random)
{
    for (uint32_t logical = 0; logical < ftl->logical_pages; logical++)
        write_page(ftl, logical);
    for (uint64_t count = 0; random && count < (uint64_t)STEADY_AFTER_PASSES * ftl->logical_pages;
         count++)
        write_page(ftl, (uint32_t)random_below(random, ftl->logical_pages));
}

/* Each group of `stride` addresses has one that stands for it. */
static uint64_t sample_of(const struct ftl *ftl, uint64_t group)
{
    return group * ftl->stride + scramble(group) % ftl->stride;
}

uint64_t ftl_write(struct ftl *ftl, uint64_t location, uint32_t pages)
{
    uint64_t copies = 0;
    for (uint64_t group = location / ftl->stride; group * ftl->stride < location + pages; group++)
        if (sample_of(ftl, group) - location < pages)
            copies += write_page(ftl, (uint32_t)(group % ftl->logical_pages));
    return copies * ftl->stride;
}

void ftl_trim(struct ftl *ftl, uint64_t location)
{
    if (sample_of(ftl, location / ftl->stride) == location)
        invalidate(ftl, (uint32_t)(location / ftl->stride % ftl->logical_pages));
}

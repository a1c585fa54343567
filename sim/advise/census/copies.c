#include "advise/census/copies.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* The sample is halved when it has this many live writes, just before its tables would double. */
enum { MOST_WRITES = (1 << 19) - 2 };

static void note_packed(void *owner, uint64_t hash, uint32_t bin, uint32_t fragments)
{
    struct copies *copies = owner;
    uint32_t name = hash <= copies->bound ? key_find(&copies->names, hash) : 0;
    if (name) {
        copies->contents[name].bin = bin;
        copies->contents[name].fragments = fragments;
    }
}

void copies_init(struct copies *copies, sample_bound bound, uint64_t seed, struct gaps *gaps)
{
    *copies = (struct copies){bound, seed, .gaps = gaps,
                              .packing = {.packed = note_packed, .owner = copies}};
}

void copies_release(struct copies *copies)
{
    key_table_release(&copies->writes);
    key_table_release(&copies->names);
    packing_release(&copies->packing);
    free(copies->contents);
}

/* A content with no live write is forgotten, unless it is `kept`. */
static void unlink_write(struct copies *copies, uint32_t write, uint32_t kept)
{
    struct links *links = &copies->writes.links;
    struct link link = links->all[write];
    struct copied *content = &copies->contents[link.tag];
    uint32_t *next_level = link.newer ? &links->all[link.newer].note : &content->level;
    *next_level = (uint32_t)max_u64(*next_level, link.note);
    chain_remove(links, &content->writes, write);
    if (content->writes.count == 0 && link.tag != kept) {
        packing_cancel(&copies->packing, copies->names.keys[link.tag]);
        key_remove(&copies->names, link.tag);
    }
}

static void erase(struct copies *copies, uint64_t address)
{
    uint32_t write = key_find(&copies->writes, address);
    if (write) {
        unlink_write(copies, write, 0);
        key_remove(&copies->writes, write);
    }
}

static void halve(struct copies *copies)
{
    copies->bound /= 2;
    for (uint32_t write = 1; write <= copies->writes.last_id; write++) {
        uint32_t name = copies->writes.links.all[write].tag;
        if (name && copies->names.keys[name] > copies->bound)
            erase(copies, copies->writes.keys[write]);
    }
}

/* `name` is 0 for new content. */
static bool write_sampled(struct copies *copies, uint64_t address, uint64_t hash, uint32_t name,
                          struct error *error)
{
    uint32_t level = 0;
    if (name) {
        level = gap_level(copies->clock - copies->contents[name].written_at);
        copies->gaps->repeats[level] += 1 / share_of_bound(copies->bound);
    } else {
        if (!(name = key_add(&copies->names, hash, error)) ||
            !array_reserve(copies->contents, copies->capacity, (size_t)name + 1, error))
            return false;
        copies->contents[name] = (struct copied){.writes.tag = name, .fragments = 1};
    }
    uint32_t write = key_find(&copies->writes, address);
    if (write)
        unlink_write(copies, write, name);
    else if (!(write = key_add(&copies->writes, address, error)))
        return false;
    struct copied *content = &copies->contents[name];
    chain_add_newest(&copies->writes.links, &content->writes, write);
    copies->writes.links.all[write].note = (uint32_t)max_u64(level, content->level);
    content->level = 0;
    content->written_at = copies->clock;
    return true;
}

static bool write_block(struct copies *copies, uint64_t address, block_brief brief, bool compresses,
                        struct error *error)
{
    uint64_t hash = sample_hash(brief & copies->name_mask, copies->seed);
    while (copies->writes.count >= MOST_WRITES && copies->bound > 0)
        halve(copies);
    copies->clock++;
    enum novelty novelty = CONTENT_UNSAMPLED;
    if (hash <= copies->bound) {
        uint32_t name = key_find(&copies->names, hash);
        novelty = name ? CONTENT_KNOWN : CONTENT_NEW;
        if (!write_sampled(copies, address, hash, name, error))
            return false;
    } else {
        erase(copies, address);
    }
    return !compresses || packing_write(&copies->packing, hash, brief_size(brief), novelty, error);
}

void copies_prefetch(const struct copies *copies, uint64_t address, block_brief brief)
{
    uint64_t hash = sample_hash(brief & copies->name_mask, copies->seed);
    key_prefetch(&copies->writes, address);
    if (hash <= copies->bound)
        key_prefetch(&copies->names, hash);
    else
        packing_prefetch(&copies->packing, hash);
}

bool copies_follow(struct copies *copies, const struct request *request, const block_brief *briefs,
                   struct error *error)
{
    enum { AHEAD = 16 };
    if (request->direction == FLUSH)
        packing_flush(&copies->packing);
    for (uint32_t at = 0; request->direction != READ && at < request->blocks; at++) {
        for (uint32_t next = at; at % AHEAD == 0 && next < min_u64(request->blocks, at + AHEAD);
             next++)
            key_prefetch(&copies->writes, request->address + next);
        if (request->direction == TRIM || briefs[at] == ZERO_BRIEF)
            erase(copies, request->address + at);
        else if (!write_block(copies, request->address + at, briefs[at], !(request->flags & FUA),
                              error))
            return false;
    }
    double share = share_of_bound(copies->bound);
    copies->peak_blocks = fmax(copies->peak_blocks, (double)copies->writes.count / share);
    copies->peak_distinct_blocks =
        fmax(copies->peak_distinct_blocks, (double)copies->names.count / share);
    return true;
}

/* A packed block stays until its last fragment goes. Only a whole sample knows which are left, and
 * in a smaller one a fragment is charged its share as it was written. */
static bool count_packed(const struct copies *copies, struct past *past, struct error *error)
{
    struct key_table bins = {0};
    struct tally distinct = {0}, packed = {0};
    for (uint32_t name = 1; !error->kind && name <= copies->names.last_id; name++) {
        const struct copied *content = &copies->contents[name];
        if (content->writes.count == 0)
            continue;
        double share = 1.0 / content->fragments;
        if (copies->bound == WHOLE_SAMPLE && content->bin)
            share = !key_find(&bins, content->bin) && key_add(&bins, content->bin, error);
        tally_add(&distinct, copies->names.keys[name], 1);
        tally_add(&packed, copies->names.keys[name], share);
    }
    for (size_t fold = 0; fold < FOLDS; fold++)
        past->packed[fold] =
            distinct.folds[fold] > 0 ? packed.folds[fold] / distinct.folds[fold] : 1;
    key_table_release(&bins);
    return !error->kind;
}

bool copies_finish(struct copies *copies, struct past *past, struct error *error)
{
    double share = share_of_bound(copies->bound);
    packing_flush(&copies->packing);
    copies->gaps->writes += (double)copies->clock;
    for (uint32_t write = 1; write <= copies->writes.last_id; write++) {
        const struct link *link = &copies->writes.links.all[write];
        if (link->tag && link->older)
            tally_add(&copies->gaps->splits[link->note], copies->names.keys[link->tag], 1 / share);
    }
    past->extra_blocks = fmax(0, copies->peak_blocks - (double)copies->writes.count / share);
    past->extra_distinct_blocks =
        fmax(0, copies->peak_distinct_blocks - (double)copies->names.count / share);
    return count_packed(copies, past, error);
}

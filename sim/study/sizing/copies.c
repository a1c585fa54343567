#include "study/sizing/copies.h"

#include "base/memory.h"
#include "dedup/vdo/geometry.h"
#include "dedup/vdo/packer.h"

#include <math.h>
#include <stdlib.h>

void copies_release(struct copies *copies)
{
    key_table_release(&copies->writes);
    key_table_release(&copies->names);
    free(copies->contents);
    free(copies->splits);
}

/* An octave is divided evenly, so a level is the exponent and the next five bits. */
static uint32_t level_of(uint64_t gap)
{
    int octave = 63 - __builtin_clzll(gap);
    uint64_t step = gap << (63 - octave) >> 58 & (LEVELS_PER_OCTAVE - 1);
    return (uint32_t)min_u64(GAP_LEVELS - 1, (uint64_t)octave * LEVELS_PER_OCTAVE + step);
}

static double gap_of(size_t level)
{
    return ldexp(1 + (double)(level % LEVELS_PER_OCTAVE) / LEVELS_PER_OCTAVE,
                 (int)(level / LEVELS_PER_OCTAVE));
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
    if (content->writes.count == 0 && link.tag != kept)
        key_remove(&copies->names, link.tag);
}

bool copies_write(struct copies *copies, uint64_t address, struct fingerprint fingerprint,
                  struct compressibility *sizes, struct error *error)
{
    uint64_t hash = fingerprint_hash(fingerprint);
    uint32_t name = key_find(&copies->names, hash), level = 0;
    if (name) {
        level = level_of(copies->clock - copies->contents[name].written_at);
        copies->gaps[level]++;
    } else {
        if (!(name = key_add(&copies->names, hash, error)) ||
            !array_reserve(copies->contents, copies->capacity, (size_t)name + 1, error))
            return false;
        copies->contents[name] = (struct copied){
            .writes.tag = name, .compressed_bytes = compressed_bytes(sizes, fingerprint)};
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
    copies->sampled_writes++;
    return true;
}

void copies_erase(struct copies *copies, uint64_t address)
{
    uint32_t write = key_find(&copies->writes, address);
    if (write) {
        unlink_write(copies, write, 0);
        key_remove(&copies->writes, write);
    }
}

void copies_prefetch(const struct copies *copies, const uint64_t *addresses, const uint64_t *hashes,
                     size_t count)
{
    uint32_t writes[PREFETCH_GROUP], names[PREFETCH_GROUP];
    const struct link *links = copies->writes.links.all;
    assert(count <= PREFETCH_GROUP);
    size_t replaced = key_prefetch_all(&copies->writes, addresses, count, writes);
    size_t known = key_prefetch_all(&copies->names, hashes, count, names);
    for (size_t at = 0; at < known; at++)
        prefetch(&copies->contents[names[at]]);
    for (size_t at = 0; at < replaced; at++) {
        const struct link *link = &links[writes[at]];
        prefetch(&copies->contents[link->tag]);
        prefetch(&copies->names.keys[link->tag]);
        prefetch(&links[link->newer]);
        prefetch(&links[link->older]);
    }
    for (size_t at = 0; at < known; at++)
        prefetch(&links[copies->contents[names[at]].writes.newest]);
    for (size_t at = 0; at < replaced; at++)
        key_prefetch(&copies->names, copies->names.keys[links[writes[at]].tag]);
}

void copies_narrow(struct copies *copies, sample_bound bound)
{
    for (uint32_t write = 1; write <= copies->writes.last_id; write++) {
        uint32_t name = copies->writes.links.all[write].tag;
        if (name && !sample_takes(bound, copies->names.keys[name]))
            copies_erase(copies, copies->writes.keys[write]);
    }
}

/* Each fragment bears its share of its bin's block. Here its id is its fold. */
static void count_bin(struct copies *copies, const struct bin *bin)
{
    for (uint32_t at = 0; at < bin->count; at++)
        copies->packed.folds[bin->fragments[at].id] += 1.0 / bin->count;
}

static void count_contents(struct copies *copies)
{
    struct packer packer = {0};
    struct bin bin;
    for (uint32_t name = 1; name <= copies->names.last_id; name++) {
        const struct copied *content = &copies->contents[name];
        if (content->writes.count == 0)
            continue;
        size_t fold = fold_of(copies->names.keys[name]);
        uint64_t further_copies = (content->writes.count - 1) / VDO_MOST_REFERENCES;
        copies->distinct.folds[fold]++;
        copies->over_limit.folds[fold] += (double)further_copies;
        if (packer_add(&packer, (struct fragment){(uint32_t)fold, content->compressed_bytes}, &bin))
            count_bin(copies, &bin);
        else
            copies->packed.folds[fold]++;
    }
    while (packer_take(&packer, &bin))
        count_bin(copies, &bin);
}

bool copies_finish(struct copies *copies, struct error *error)
{
    if (!(copies->splits = memory_alloc(GAP_LEVELS + 1, sizeof *copies->splits, error)))
        return false;
    count_contents(copies);
    for (uint32_t write = 1; write <= copies->writes.last_id; write++) {
        const struct link *link = &copies->writes.links.all[write];
        if (link->tag && link->older)
            copies->splits[link->note].folds[fold_of(copies->names.keys[link->tag])]++;
    }
    for (size_t level = GAP_LEVELS; level-- > 0;)
        for (size_t fold = 0; fold < FOLDS; fold++)
            copies->splits[level].folds[fold] += copies->splits[level + 1].folds[fold];
    return true;
}

/* A write adds no record if its content is in the open chapter, so a window spans more writes than
 * it has records. On average, half of the oldest chapter has gone. */
static double writes_in_window(const struct copies *copies, double records)
{
    double chapter =
        index_geometry_of((int64_t)records * INDEX_BYTES_PER_RECORD, false).chapter_records;
    double stretch = 1;
    for (int round = 0; round < 4; round++) {
        double added = copies->sampled_writes;
        for (size_t level = 0; level < GAP_LEVELS && gap_of(level) < chapter * stretch; level++)
            added -= copies->gaps[level] * (1 - gap_of(level) / (chapter * stretch));
        stretch = added > 0 ? copies->sampled_writes / added : 1;
    }
    return (records - chapter / 2) * stretch;
}

struct tally copies_stored(const struct copies *copies, double records)
{
    size_t level =
        isinf(records) ? GAP_LEVELS : level_of((uint64_t)writes_in_window(copies, records)) + 1;
    struct tally stored;
    for (size_t fold = 0; fold < FOLDS; fold++)
        stored.folds[fold] = copies->distinct.folds[fold] + copies->over_limit.folds[fold] +
                             copies->splits[level].folds[fold];
    return stored;
}

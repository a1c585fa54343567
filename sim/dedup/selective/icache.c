#include "dedup/selective/icache.h"

#include <math.h>

/* Neither cache shrinks below one part in this many. */
enum { LEAST_PART = 16 };

enum { CAUSE_SWAP = FIRST_SCHEME_CAUSE };
const char *const icache_causes[] = {"swap", NULL};

const struct hiods_option icache_options[] = {
    {"selective.read_cache_share", HIODS_REAL, offsetof(struct icache_options, read_share), "0.5",
     .max = 1,
     .help = "`idedup`, `select-dedupe`, `pod`: the share of `metadata.cache` that caches reads."},
    {"selective.entry_size", HIODS_BYTES, offsetof(struct icache_options, entry_bytes), "64",
     .min = 8, .max = KIB, .help = "The memory that a cached fingerprint takes."},
    {0},
};

bool icache_init(struct icache *icache, const struct config *config, struct block_store *store,
                 struct error *error)
{
    struct icache_options options;
    config_read(config, icache_options, &options);
    icache->store = store;
    icache->total_bytes = config_general(config).metadata_cache_bytes;
    icache->read =
        (struct icache_side){{.tag = 1},
                             {.tag = 2},
                             .bytes = llround(options.read_share * (double)icache->total_bytes),
                             .entry_bytes = config_general(config).block_size};
    icache->index = (struct icache_side){{.tag = 1},
                                         {.tag = 2},
                                         .bytes = icache->total_bytes - icache->read.bytes,
                                         .entry_bytes = options.entry_bytes};
    return icache_reserve(icache, error);
}

void icache_release(struct icache *icache)
{
    links_release(&icache->block_links);
    key_table_release(&icache->locations);
}

bool icache_reserve(struct icache *icache, struct error *error)
{
    return links_reserve(&icache->block_links, store_id_limit(icache->store), error);
}

static struct links *links_of(struct icache *icache, const struct icache_side *side)
{
    return side == &icache->index ? &icache->block_links : &icache->locations.links;
}

/* What no longer fits becomes a ghost. A cache and its ghost together span all the memory. */
static void shrink(struct icache *icache, struct icache_side *side)
{
    while ((int64_t)side->resident.count * side->entry_bytes > side->bytes)
        chain_move(links_of(icache, side), &side->resident, &side->ghost, side->resident.oldest);
    int64_t ghost_bytes = icache->interval > 0 ? icache->total_bytes - side->bytes : 0;
    while ((int64_t)side->ghost.count * side->entry_bytes > ghost_bytes) {
        if (side == &icache->index)
            icache_forget_fingerprint(icache, side->ghost.oldest);
        else
            key_evict(&icache->locations, &side->ghost);
    }
}

block_id icache_find_fingerprint(struct icache *icache, struct fingerprint content)
{
    struct icache_side *side = &icache->index;
    block_id block = store_find(icache->store, content);
    side->hits += block != NO_BLOCK;
    if (!chain_has(&icache->block_links, &side->resident, block))
        return NO_BLOCK;
    chain_move(&icache->block_links, &side->resident, &side->resident, block);
    return block;
}

block_id icache_peek_fingerprint(const struct icache *icache, struct fingerprint content)
{
    block_id block = store_find(icache->store, content);
    return chain_has(&icache->block_links, &icache->index.resident, block) ? block : NO_BLOCK;
}

void icache_forget_fingerprint(struct icache *icache, block_id block)
{
    struct icache_side *side = &icache->index;
    struct links *links = &icache->block_links;
    if (links->all[block].tag == 0)
        return;
    chain_remove(links, chain_has(links, &side->ghost, block) ? &side->ghost : &side->resident,
                 block);
    store_remove_from_index(icache->store, block);
}

bool icache_add_fingerprint(struct icache *icache, block_id block)
{
    struct block_store *store = icache->store;
    struct fingerprint content = store_content(store, block);
    block_id known = store_find(store, content);
    if (icache->keeps_first_copy && chain_has(&icache->block_links, &icache->index.resident, known))
        return false;
    icache_forget_fingerprint(icache, known);
    store_add_to_index(store, block);
    chain_add_newest(&icache->block_links, &icache->index.resident, block);
    shrink(icache, &icache->index);
    return true;
}

bool icache_read(struct icache *icache, uint64_t location, struct error *error)
{
    struct icache_side *side = &icache->read;
    struct links *links = &icache->locations.links;
    uint32_t id = key_find(&icache->locations, location);
    bool resident = id && chain_has(links, &side->resident, id);
    side->hits += id != 0;
    if (id)
        chain_move(links, resident ? &side->resident : &side->ghost, &side->resident, id);
    else if ((id = key_add(&icache->locations, location, error)))
        chain_add_newest(links, &side->resident, id);
    shrink(icache, side);
    return resident;
}

int64_t icache_turn_bytes(const struct icache *icache)
{
    const struct icache_side *index = &icache->index, *read = &icache->read;
    if (index->hits == 0 && read->hits == 0)
        return 0;
    /* The paper divides by zero when a cache had no hits. Here it counts as having had one. */
    double index_benefit = (double)max_u64(1, index->hits) / (double)max_i64(1, index->bytes);
    double read_benefit = (double)max_u64(1, read->hits) / (double)max_i64(1, read->bytes);
    bool to_index = index_benefit > read_benefit;
    double turn = (double)icache->unit_bytes *
                  (to_index ? index_benefit / read_benefit : read_benefit / index_benefit);
    int64_t spare = max_i64(0, (to_index ? read : index)->bytes - icache->total_bytes / LEAST_PART);
    return (to_index ? 1 : -1) * llround(fmin(turn, (double)spare));
}

/* Swapped data lies in an area of its own, beyond the end of the device's data. */
static uint64_t swap(struct icache *icache, enum direction direction, int64_t bytes)
{
    struct plan *plan = store_plan(icache->store);
    int64_t block_size = icache->read.entry_bytes;
    if (bytes > 0)
        plan_device(plan, (struct device_op){
                              store_capacity(icache->store),
                              (uint32_t)((bytes + block_size - 1) / block_size),
                              .direction = (uint8_t)direction,
                              .route = {CAUSE_SWAP, .payload = PAYLOAD_NONE, .is_metadata = true}});
    return (uint64_t)bytes;
}

uint64_t icache_adapt(struct icache *icache)
{
    if (icache->interval == 0 || ++icache->requests % icache->interval != 0)
        return 0;
    int64_t turn = icache_turn_bytes(icache);
    struct icache_side *grows = turn > 0 ? &icache->index : &icache->read;
    struct icache_side *shrinks = turn > 0 ? &icache->read : &icache->index;
    icache->index.bytes += turn;
    icache->read.bytes -= turn;
    icache->index.hits = icache->read.hits = 0;

    uint64_t held = shrinks->resident.count, had = grows->resident.count;
    shrink(icache, shrinks);
    while (grows->ghost.count > 0 &&
           (int64_t)(grows->resident.count + 1) * grows->entry_bytes <= grows->bytes) {
        uint32_t id = grows->ghost.newest;
        chain_remove(links_of(icache, grows), &grows->ghost, id);
        chain_add_oldest(links_of(icache, grows), &grows->resident, id);
    }
    uint64_t out =
        swap(icache, WRITE, (int64_t)(held - shrinks->resident.count) * shrinks->entry_bytes);
    return out + swap(icache, READ, (int64_t)(grows->resident.count - had) * grows->entry_bytes);
}

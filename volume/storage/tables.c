#include "volume/storage/tables.h"

#include "volume/storage/hash.h"

/* A state has its kind in its top bits, and below that whether the block has a second copy. A word
 * of the summary has a count for each kind. */
enum { KIND_SHIFT = 61, COPY_SHIFT = 60, COUNT_BITS = 8 };
/* The data grows, and is not searched again, unless a sixteenth of it and this many blocks are
 * free. */
enum { LEAST_WORTH_REUSING = 1024 };

bool tables_init(struct tables *tables, uint64_t transaction, int64_t cache_bytes,
                 struct error *error)
{
    tables->pages.store.id = tables->totals.shape.id;
    tables->pages.totals = &tables->totals;
    tables->pages.committed = transaction;
    tables->pages.open = transaction + 1;
    tables->next_free = tables->totals.end;
    tables->next_pending = tables->next_stale = 1;
    return pages_init(&tables->pages, cache_bytes, error);
}

void tables_release(struct tables *tables)
{
    format1_close(tables->format1);
    pages_release(&tables->pages);
}

/* XXH3 with a seed first derives a secret, which takes as long as hashing a block. So the id is
 * mixed in afterwards, where it still keeps a client from aiming at one page of the Index. */
uint64_t hash_of_block(const struct tables *tables, const void *data)
{
    return scramble(XXH3_64bits(data, VOLUME_BLOCK) ^ tables->pages.store.id);
}

static uint64_t word_at(struct tables *tables, enum table table, uint64_t at)
{
    return pages_get(&tables->pages, page_number(table, 0, at / PAGE_WORDS), at % PAGE_WORDS);
}

static void set_word_at(struct tables *tables, enum table table, uint64_t at, uint64_t value)
{
    pages_set(&tables->pages, page_number(table, 0, at / PAGE_WORDS), at % PAGE_WORDS, value);
}

struct mapping map_get(struct tables *tables, uint64_t address)
{
    return mapping_in(tables->format1 ? format1_map_word(tables->format1, address)
                                      : word_at(tables, TABLE_MAP, address));
}

uint64_t map_skip_holes(struct tables *tables, uint64_t address, uint64_t end)
{
    if (tables->format1)
        return format1_skip_holes(tables->format1, address, end);
    while (address < end && !tables->pages.error) {
        struct page_place place =
            pages_locate(&tables->pages, page_number(TABLE_MAP, 0, address / PAGE_WORDS));
        if (place.entry || place.is_hidden)
            break;
        address = place.end_leaf * PAGE_WORDS;
    }
    return address;
}

static uint64_t word_of(struct mapping mapping)
{
    return (uint64_t)mapping.checksum << 32 | mapping.location;
}

void count_mapping(struct volume_totals *totals, uint64_t address, struct mapping mapping,
                   uint64_t change)
{
    if (mapping.location != NO_LOCATION) {
        totals->logical_blocks += change;
        totals->map_sum += change * scramble(word_of(mapping) + address * GOLDEN_RATIO);
    }
    totals->lost_blocks += is_lost(mapping) ? change : 0;
}

void audit_mapping(struct audit *audit, uint64_t address, struct mapping mapping, uint64_t change)
{
    count_mapping(&audit->counted, address, mapping, change);
    audit->balance += change * scramble(mapping.location);
}

void map_set(struct tables *tables, uint64_t address, struct mapping mapping)
{
    struct mapping old = map_get(tables, address);
    set_word_at(tables, TABLE_MAP, address, word_of(mapping));
    count_mapping(&tables->totals, address, old, UINT64_MAX);
    count_mapping(&tables->totals, address, mapping, 1);
    if (tables->audit && address < tables->audit->next_address) {
        audit_mapping(tables->audit, address, old, UINT64_MAX);
        audit_mapping(tables->audit, address, mapping, 1);
    }
}

/* Returns the place of the block's state, after which comes its hash. */
static uint64_t place_of(uint32_t location)
{
    return (uint64_t)location / BLOCKS_PER_PAGE * PAGE_WORDS + location % BLOCKS_PER_PAGE * 2;
}

struct block_state block_get(struct tables *tables, uint32_t location)
{
    uint64_t word = word_at(tables, TABLE_BLOCKS, place_of(location));
    return (struct block_state){(enum block_kind)(word >> KIND_SHIFT), word >> COPY_SHIFT & 1,
                                word % (UINT64_C(1) << COPY_SHIFT)};
}

static uint64_t one_of(enum block_kind kind)
{
    return kind == BLOCK_UNUSED ? 0 : UINT64_C(1) << COUNT_BITS * kind;
}

static void count_block(struct volume_totals *totals, struct block_state state, uint64_t change)
{
    totals->physical_blocks += has_addresses(state) ? change : 0;
    totals->pending_blocks += state.kind == BLOCK_PENDING ? change : 0;
    totals->stale_blocks += state.kind == BLOCK_STALE ? change : 0;
    totals->copy_blocks += state.kind == BLOCK_COPY ? change : 0;
}

void audit_block(struct audit *audit, uint32_t location, struct block_state state, uint64_t change)
{
    count_block(&audit->counted, state, change);
    audit->balance -= change * scramble(location) *
                      (state.kind == BLOCK_SHARED ? state.number : state.kind == BLOCK_PENDING);
}

void block_set(struct tables *tables, uint32_t location, struct block_state state)
{
    struct block_state old = block_get(tables, location);
    set_word_at(tables, TABLE_BLOCKS, place_of(location),
                (uint64_t)state.kind << KIND_SHIFT | (uint64_t)state.has_copy << COPY_SHIFT |
                    state.number);
    if (tables->audit && location < tables->audit->next_location) {
        audit_block(tables->audit, location, old, UINT64_MAX);
        audit_block(tables->audit, location, state, 1);
    }
    if (old.kind == state.kind)
        return;
    uint64_t page = location / BLOCKS_PER_PAGE;
    set_word_at(tables, TABLE_SUMMARY, page,
                word_at(tables, TABLE_SUMMARY, page) + one_of(state.kind) - one_of(old.kind));
    count_block(&tables->totals, old, UINT64_MAX);
    count_block(&tables->totals, state, 1);
    tables->lately_freed += old.kind > BLOCK_STALE && state.kind == BLOCK_STALE;
}

uint64_t block_hash(struct tables *tables, uint32_t location)
{
    return word_at(tables, TABLE_BLOCKS, place_of(location) + 1);
}

void block_set_hash(struct tables *tables, uint32_t location, uint64_t hash)
{
    set_word_at(tables, TABLE_BLOCKS, place_of(location) + 1, hash);
}

uint32_t block_copy(struct tables *tables, uint32_t location)
{
    return (uint32_t)word_at(tables, TABLE_COPIES, location);
}

void block_set_copy(struct tables *tables, uint32_t location, uint32_t copy)
{
    set_word_at(tables, TABLE_COPIES, location, copy);
}

uint64_t block_page_count(struct tables *tables, uint32_t location, enum block_kind kind)
{
    uint64_t word = word_at(tables, TABLE_SUMMARY, location / BLOCKS_PER_PAGE);
    return word >> COUNT_BITS * kind & ((1 << COUNT_BITS) - 1);
}

bool block_read(const struct tables *tables, struct mapping mapping, uint8_t *block)
{
    return disk_read_or_retry(tables->pages.store.disk, FILE_DATA, block, VOLUME_BLOCK,
                              offset_of(mapping.location)) == 0 &&
           checksum_in(hash_of_block(tables, block)) == mapping.checksum;
}

bool block_read_copy(struct tables *tables, struct mapping mapping, uint8_t *block)
{
    mapping.location = block_copy(tables, mapping.location);
    return !pages_take_error(&tables->pages) && mapping.location != NO_LOCATION &&
           block_read(tables, mapping, block);
}

void block_reserve(struct tables *tables, uint32_t location)
{
    block_set(tables, location, (struct block_state){BLOCK_STALE, .number = tables->pages.open});
    tables->totals.end = max_u64(tables->totals.end, (uint64_t)location + 1);
}

static bool page_may_have(struct tables *tables, uint32_t location, enum block_kind kind)
{
    if (kind != BLOCK_UNUSED)
        return block_page_count(tables, location, kind) > 0;
    return block_page_count(tables, location, BLOCK_PENDING) +
               block_page_count(tables, location, BLOCK_SHARED) +
               block_page_count(tables, location, BLOCK_COPY) <
           BLOCKS_PER_PAGE;
}

/* Searches from the cursor up to the end of what has been used. A stale block also counts as
 * unused. */
static uint32_t search(struct tables *tables, uint64_t *cursor, enum block_kind kind,
                       uint64_t reusable)
{
    while (*cursor < tables->totals.end && !tables->pages.error) {
        uint32_t location = (uint32_t)(*cursor)++;
        if (location % BLOCKS_PER_PAGE == 0 && !page_may_have(tables, location, kind)) {
            *cursor = min_u64((uint64_t)location + BLOCKS_PER_PAGE, tables->totals.end);
            continue;
        }
        struct block_state state = block_get(tables, location);
        if (state.kind == BLOCK_STALE ? kind <= BLOCK_STALE && state.number <= reusable
                                      : state.kind == kind)
            return tables->pages.error ? NO_LOCATION : location;
    }
    return NO_LOCATION;
}

static uint32_t search_round(struct tables *tables, uint64_t *cursor, enum block_kind kind,
                             uint64_t reusable)
{
    uint32_t location = search(tables, cursor, kind, reusable);
    if (location != NO_LOCATION)
        return location;
    *cursor = 1;
    return search(tables, cursor, kind, reusable);
}

uint32_t block_find_free(struct tables *tables, uint64_t reusable)
{
    const struct volume_totals *totals = &tables->totals;
    bool can_grow = totals->end < totals->shape.locations;
    uint64_t in_use = totals->physical_blocks + totals->copy_blocks;
    bool is_worth_a_round =
        totals->end > in_use + tables->lately_freed + totals->end / 16 + LEAST_WORTH_REUSING;
    uint32_t location = (is_worth_a_round || !can_grow ? search_round : search)(
        tables, &tables->next_free, BLOCK_UNUSED, reusable);
    if (location != NO_LOCATION || !can_grow)
        return location;
    if (is_worth_a_round) /* Slow requests hold all the free blocks back. */
        tables->lately_freed = totals->end - in_use;
    tables->next_free = totals->end + 1;
    return (uint32_t)totals->end;
}

uint32_t block_find_stale(struct tables *tables, uint64_t reusable)
{
    return tables->totals.stale_blocks > 0
               ? search_round(tables, &tables->next_stale, BLOCK_STALE, reusable)
               : NO_LOCATION;
}

uint32_t block_find_pending(struct tables *tables)
{
    return tables->totals.pending_blocks > 0
               ? search_round(tables, &tables->next_pending, BLOCK_PENDING, 0)
               : NO_LOCATION;
}

#include "dedup/hpdedup/data_buffer.h"

enum { BLOCKS_PER_CONTENT = 2, MOST_EVICTIONS = PLAN_DEVICE_OPS - 1 };

enum { CAUSE_DESTAGE = FIRST_SCHEME_CAUSE };
const char *const data_buffer_causes[] = {"destage", NULL};

void data_buffer_release(struct data_buffer *buffer)
{
    key_table_release(&buffer->contents);
    links_release(&buffer->blocks);
}

static uint32_t content_of(const struct data_buffer *buffer, const struct block_store *store,
                           block_id block)
{
    return key_find(&buffer->contents, fingerprint_hash(store_content(store, block)));
}

void data_buffer_forget(struct data_buffer *buffer, block_id block)
{
    if (block < buffer->blocks.capacity && buffer->blocks.all[block].tag) {
        chain_remove(&buffer->blocks, &buffer->block_order, block);
        buffer->blocks.all[block].note = false;
    }
}

/* The object is charged as one write, at the place of its last block. */
static void write_object(struct data_buffer *buffer, struct block_store *store, block_id last)
{
    uint64_t end = store_location(store, last) + 1;
    plan_device(store_plan(store),
                (struct device_op){end - min_u64(end, buffer->object_blocks), buffer->object_blocks,
                                   .direction = WRITE,
                                   .route = {CAUSE_DESTAGE, .payload = PAYLOAD_NONE}});
    buffer->object_filled = 0;
}

/* A block is used no later than its content, so the blocks of an evicted content are the oldest. */
static void evict(struct data_buffer *buffer, struct block_store *store)
{
    if (buffer->content_order.count > buffer->capacity)
        key_evict(&buffer->contents, &buffer->content_order);
    for (int evicted = 0; evicted < MOST_EVICTIONS; evicted++) {
        block_id oldest = buffer->block_order.oldest;
        if (oldest == NO_BLOCK ||
            (buffer->block_order.count <= BLOCKS_PER_CONTENT * buffer->capacity &&
             content_of(buffer, store, oldest)))
            return;
        if (buffer->blocks.all[oldest].note && ++buffer->object_filled == buffer->object_blocks)
            write_object(buffer, store, oldest);
        data_buffer_forget(buffer, oldest);
    }
}

bool data_buffer_transfer(struct data_buffer *buffer, struct block_store *store, block_id block,
                          enum direction direction, uint32_t offset, struct error *error)
{
    buffer->content_order.tag = buffer->block_order.tag = 1;
    if (!links_reserve(&buffer->blocks, store_id_limit(store), error))
        return false;
    uint32_t content = content_of(buffer, store, block);
    bool listed = buffer->blocks.all[block].tag, hit = content && listed;
    struct route route = {.medium =
                              direction == WRITE || hit ? ON_METADATA_DEVICE : ON_DATA_DEVICE};
    plan_transfer(store_plan(store), route, direction, store_location(store, block), offset);

    if (content)
        chain_remove(&buffer->contents.links, &buffer->content_order, content);
    else if (!(content = key_add(&buffer->contents, fingerprint_hash(store_content(store, block)),
                                 error)))
        return false;
    chain_add_newest(&buffer->contents.links, &buffer->content_order, content);
    if (listed)
        chain_remove(&buffer->blocks, &buffer->block_order, block);
    chain_add_newest(&buffer->blocks, &buffer->block_order, block);
    buffer->blocks.all[block].note |= direction == WRITE;
    evict(buffer, store);
    return hit;
}

/* Finds a block by its content. A slot holds 32 bits of hash and the block's number; the
 * fingerprint stays in the block's record, which is read only when the hash matches. A zeroed
 * index is empty. */
#pragma once

#include "dedup/block.h"
#include "kernel/error.h"

struct index_slot {
    uint32_t hash;
    block_id block;
};

struct fingerprint_index {
    struct index_slot *slots;
    size_t capacity, count;
};

void index_release(struct fingerprint_index *index);
/* Makes room for `more` insertions. It must come before any other call. */
bool index_reserve(struct fingerprint_index *index, size_t more, struct error *error);

block_id index_find(const struct fingerprint_index *index, const struct block *blocks,
                    struct fingerprint content);
void index_insert(struct fingerprint_index *index, struct fingerprint content, block_id block);
void index_remove(struct fingerprint_index *index, struct fingerprint content, block_id block);

void index_prefetch(const struct fingerprint_index *index, struct fingerprint content);
/* The block that index_find will probably return, without touching its record. */
block_id index_guess(const struct fingerprint_index *index, struct fingerprint content);

#include "advise/census/packing.h"

#include "base/memory.h"
#include "tables/tally.h"

enum { RECENT_CONTENTS = 1 << 20 };

void packing_release(struct packing *packing)
{
    key_table_release(&packing->waiting);
    table_destroy(packing->recent, RECENT_CONTENTS * sizeof *packing->recent);
}

static void write_bin(struct packing *packing, const struct bin *bin)
{
    packing->bins += bin->count > 1;
    for (uint32_t at = 0; at < bin->count; at++) {
        uint32_t id = bin->fragments[at].id;
        if (bin->count > 1)
            packing->packed(packing->owner, packing->waiting.keys[id], packing->bins, bin->count);
        key_remove(&packing->waiting, id);
    }
}

void packing_cancel(struct packing *packing, uint64_t hash)
{
    uint32_t id = key_find(&packing->waiting, hash);
    if (id) {
        packer_remove(&packing->packer, id);
        key_remove(&packing->waiting, id);
    }
}

void packing_prefetch(const struct packing *packing, uint64_t hash)
{
    if (packing->recent)
        prefetch(&packing->recent[hash % RECENT_CONTENTS]);
}

bool packing_write(struct packing *packing, uint64_t hash, uint32_t bytes, enum novelty novelty,
                   struct error *error)
{
    if (bytes >= PACKED_BYTES)
        return true;
    if (novelty == CONTENT_UNSAMPLED) {
        if (!packing->recent &&
            !(packing->recent = table_create(RECENT_CONTENTS * sizeof *packing->recent, error)))
            return false;
        uint32_t *slot = &packing->recent[hash % RECENT_CONTENTS], mark = (uint32_t)(hash >> 32);
        novelty = *slot == mark ? CONTENT_KNOWN : CONTENT_NEW;
        *slot = mark;
    }
    packing_cancel(packing, hash);
    if (novelty == CONTENT_KNOWN)
        return true;
    if (packing->shuffled > 0) {
        uint16_t *slot = &packing->earlier_sizes[hash / FOLDS % packing->shuffled],
                 own = (uint16_t)bytes;
        bytes = *slot > 0 ? *slot : own;
        *slot = own;
    }
    struct bin full;
    uint32_t id = key_add(&packing->waiting, hash, error);
    if (id && packer_add(&packing->packer, (struct fragment){id, bytes}, &full))
        write_bin(packing, &full);
    else if (id)
        key_remove(&packing->waiting, id);
    return id != 0;
}

void packing_flush(struct packing *packing)
{
    for (struct bin bin; packer_take(&packing->packer, &bin);)
        write_bin(packing, &bin);
}

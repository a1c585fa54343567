#include "layouts/vdo_packer.h"

static void take_bin(struct packer *packer, struct bin *bin, struct bin *taken)
{
    *taken = *bin;
    packer->waiting -= bin->count;
    bin->count = bin->bytes = 0;
}

static struct bin *bin_of_rank(struct packer *packer, uint32_t rank)
{
    return &packer->bins[PACKER_BINS - 1 - rank % PACKER_BINS];
}

bool packer_add(struct packer *packer, struct fragment fragment, struct bin *full)
{
    if (fragment.bytes >= PACKED_BYTES)
        return false;
    /* A rank orders bins by their bytes, and then puts the earlier first. The greatest is found
     * without branches, which would be mispredicted. */
    uint32_t fullest_rank = 0, chosen_rank = 0;
    for (uint32_t at = 0; at < PACKER_BINS; at++) {
        uint32_t bytes = packer->bins[at].bytes, rank = (bytes + 2) * PACKER_BINS - 1 - at;
        fullest_rank = (uint32_t)max_u64(fullest_rank, rank);
        chosen_rank =
            (uint32_t)max_u64(chosen_rank, rank * (bytes + fragment.bytes <= PACKED_BYTES));
    }
    struct bin *fullest = bin_of_rank(packer, fullest_rank),
               *chosen = chosen_rank ? bin_of_rank(packer, chosen_rank) : NULL;
    full->count = 0;
    if (!chosen && fragment.bytes >= fullest->bytes)
        return false;
    if (!chosen)
        take_bin(packer, chosen = fullest, full);
    chosen->fragments[chosen->count++] = fragment;
    chosen->bytes += fragment.bytes;
    packer->waiting++;
    if (chosen->count == PACKED_SLOTS || chosen->bytes == PACKED_BYTES)
        take_bin(packer, chosen, full);
    return true;
}

void packer_remove(struct packer *packer, uint32_t id)
{
    for (struct bin *bin = packer->bins; bin < packer->bins + PACKER_BINS; bin++) {
        for (uint32_t slot = 0; slot < bin->count; slot++) {
            if (bin->fragments[slot].id != id)
                continue;
            bin->bytes -= bin->fragments[slot].bytes;
            bin->fragments[slot] = bin->fragments[--bin->count];
            packer->waiting--;
            return;
        }
    }
    assert(!"the fragment is in no bin");
}

bool packer_take(struct packer *packer, struct bin *taken)
{
    for (struct bin *bin = packer->bins; packer->waiting > 0; bin++) {
        if (bin->count > 0) {
            take_bin(packer, bin, taken);
            return true;
        }
    }
    return false;
}

/* A chain is a doubly linked list of small, dense ids in order of use, such as an LRU list.
 *
 * Several chains share one array of links, and an id is in at most one of them. Id 0 means none. A
 * zeroed array or chain is empty, but each chain needs a nonzero tag of its own. */
#pragma once

#include "base/base.h"
#include "base/error.h"

struct link {
    uint32_t newer, older;
    uint32_t tag;  /* The tag of the chain that holds the id, or 0 if none does. */
    uint32_t note; /* The owner may store any value here. */
};

struct links {
    struct link *all;
    size_t capacity;
};

struct chain {
    uint32_t tag, newest, oldest;
    uint64_t count;
};

bool links_grow(struct links *links, size_t end, struct error *error);
void links_release(struct links *links);

/* Makes room for the ids below `end`. */
static inline bool links_reserve(struct links *links, size_t end, struct error *error)
{
    return end <= links->capacity || links_grow(links, end, error);
}

static inline bool chain_has(const struct links *links, const struct chain *chain, uint32_t id)
{
    return links->all[id].tag == chain->tag;
}

static inline void chain_insert(struct links *links, struct chain *chain, uint32_t id,
                                uint32_t newer, uint32_t older)
{
    struct link *link = &links->all[id];
    *link = (struct link){newer, older, chain->tag, link->note};
    *(newer ? &links->all[newer].older : &chain->newest) = id;
    *(older ? &links->all[older].newer : &chain->oldest) = id;
    chain->count++;
}

static inline void chain_add_newest(struct links *links, struct chain *chain, uint32_t id)
{
    chain_insert(links, chain, id, 0, chain->newest);
}

static inline void chain_add_oldest(struct links *links, struct chain *chain, uint32_t id)
{
    chain_insert(links, chain, id, chain->oldest, 0);
}

static inline void chain_remove(struct links *links, struct chain *chain, uint32_t id)
{
    assert(chain_has(links, chain, id));
    struct link *link = &links->all[id];
    *(link->newer ? &links->all[link->newer].older : &chain->newest) = link->older;
    *(link->older ? &links->all[link->older].newer : &chain->oldest) = link->newer;
    link->tag = 0;
    chain->count--;
}

/* Moves the id to the newest end of `to`, which may be the same chain as `from`. */
static inline void chain_move(struct links *links, struct chain *from, struct chain *to,
                              uint32_t id)
{
    chain_remove(links, from, id);
    chain_add_newest(links, to, id);
}

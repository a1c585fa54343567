/* What an application asks of block storage, and the layers that answer. */
#pragma once

#include "base/base.h"

/* Stands for a block's content: two blocks are equal exactly when their fingerprints are. */
struct fingerprint {
    uint64_t high, low;
};

static inline bool fingerprint_equal(struct fingerprint a, struct fingerprint b)
{
    return ((a.high ^ b.high) | (a.low ^ b.low)) == 0;
}

/* Uniform even for fingerprints that are small counters and not real digests. */
static inline uint64_t fingerprint_hash(struct fingerprint content)
{
    uint64_t mixed = content.high * UINT64_C(0x9e3779b97f4a7c15) + content.low;
    return (mixed ^ mixed >> 32) * UINT64_C(0xd6e8feb86659fd93);
}

/* A logical address is a block number, with the number of its volume in the bits above. */
enum { ADDRESS_BLOCK_BITS = 48, MAX_VOLUMES = 1 << 15, MAX_REQUEST_BLOCKS = 1 << 16 };

static inline uint64_t block_of(uint64_t address)
{
    return address & ((UINT64_C(1) << ADDRESS_BLOCK_BITS) - 1);
}

/* The low bits of a volume's number are its stream's. In a plain trace, each volume is a stream. */
enum { MAX_STREAMS = 256 };

static inline size_t stream_of(uint64_t address)
{
    return (address >> ADDRESS_BLOCK_BITS) % MAX_STREAMS;
}

/* Only reads and writes move data, so only they index arrays of DIRECTIONS. A flush has no blocks,
 * and makes every earlier write durable. */
enum direction { READ, WRITE, DIRECTIONS, TRIM = DIRECTIONS, FLUSH };

enum request_flag {
    FROM_CACHE = 1,    /* A page cache made it, and each block counts as an operation. */
    HINT_NODEDUP = 2,  /* The data is not worth deduplicating. */
    HINT_PREFETCH = 4, /* The data that is read will soon be written again. */
    /* A write has no use for that hint. In a write, the bit says that a scanned file ends with it.
     */
    ENDS_FILE = 4,
    /* The write covers only part of its first or last block. The content is still the whole's. */
    PARTIAL_FIRST = 8,
    PARTIAL_LAST = 16,
    STREAM_ENDS = 32, /* Its stream makes no more requests. */
    FUA = 64,         /* The write must be durable when it completes (force unit access). */
    /* It is a further piece of the request before it: of a trim that is too large for one, or of a
     * write that a page cache merged from neighbouring pages. */
    CONTINUES = 128,
};

static inline const char *direction_name(enum direction direction)
{
    static const char *const names[] = {"read", "write", "trim", "flush"};
    return names[direction];
}

/* A trace may begin with writes at this time, which put what its disk already held in place. */
enum { WARM_UP_NS = -1 };

struct request {
    int64_t time_ns; /* It is due this long after the start of its phase. */
    uint64_t address;
    const struct fingerprint *content; /* A write has one for each block. */
    uint32_t blocks;
    uint16_t process;
    uint8_t direction;
    uint8_t flags;
};

/* Throughput counts reads, writes and whole trims. Flushes are counted apart. */
static inline bool counts_as_request(const struct request *request)
{
    return request->direction != FLUSH && !(request->flags & CONTINUES);
}

static inline bool needs_flush(const struct request *request)
{
    return request->direction == FLUSH || request->flags & FUA;
}

/* Prefetches are issued for a group of requests at a time. */
enum { PREFETCH_GROUP = 64 };

/* Says whether a request with this many behind it in its batch is the first of a group. */
static inline bool leads_group(size_t following)
{
    return following % PREFETCH_GROUP == PREFETCH_GROUP - 1;
}

struct io;

/* A block layer serves requests. It is the engine, or a cache above it. */
struct block_layer {
    /* Accepts a request at the current time. The application issued it at `issued_ns`, which is
     * earlier if it had to wait. The array goes on for `following` more requests, which will come
     * next and may be prefetched for. None of it is used after the call. Returns false on an error.
     */
    bool (*submit)(struct block_layer *layer, const struct request *request, size_t following,
                   int64_t issued_ns, struct io *io);
    /* Whoever just submitted holds its next request until then. */
    int64_t ready_ns;
};

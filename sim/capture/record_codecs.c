/* OpenZFS compresses with an early LZ4, which hashes four bytes where today's library hashes five.
 * On large records their sizes differ by a few percent. So this counts the bytes of the LZ4 block
 * format that a greedy search with OpenZFS's parameters would write, and writes none. */
#include "capture/record_codecs.h"

#include <endian.h>
#include <pthread.h>
#include <string.h>
#include <zstd.h>

/* The limits of LZ4's block format. No match begins in the last 12 bytes, or covers the last 5. */
enum { SHORTEST_MATCH = 4, FARTHEST_MATCH = 65535, NO_MATCH_BEGINS = 12, NO_MATCH_COVERS = 5 };
/* The constants of OpenZFS's compressor. The table is twice as large for a record that needs no
 * check of distance. The search's stride grows by one every 64 misses. */
enum { HASH_BITS = 12, MISSES_A_STRIDE = 64, FIRST_MISS = 67, LZ4_HEADER = 4 };

struct matcher {
    const uint8_t *data;
    uint32_t bytes, shift;
    uint32_t *latest;
};

static uint32_t word_at(const struct matcher *matcher, uint32_t at)
{
    uint32_t word;
    memcpy(&word, matcher->data + at, sizeof word);
    return word;
}

/* Notes the place, and returns whether the last one with its hash, `*earlier`, matches it. */
static bool visit(struct matcher *matcher, uint32_t at, uint32_t *earlier)
{
    uint32_t word = word_at(matcher, at);
    uint32_t *slot = &matcher->latest[word * 2654435761U >> matcher->shift];
    *earlier = *slot;
    *slot = at;
    return word_at(matcher, *earlier) == word && at - *earlier <= FARTHEST_MATCH;
}

static uint32_t match_end(const struct matcher *matcher, uint32_t at, uint32_t distance)
{
    const uint8_t *data = matcher->data;
    uint32_t limit = matcher->bytes - NO_MATCH_COVERS;
    for (uint64_t here, there; at + 8 <= limit; at += 8) {
        memcpy(&here, data + at, sizeof here);
        memcpy(&there, data + at - distance, sizeof there);
        if (here != there)
            return at + (uint32_t)__builtin_ctzll(le64toh(here ^ there)) / 8;
    }
    while (at < limit && data[at] == data[at - distance])
        at++;
    return at;
}

/* A length has four bits in its sequence's token, and goes on in further bytes. */
static uint32_t length_bytes(uint32_t length)
{
    return length < 15 ? 0 : 1 + (length - 15) / 255;
}

/* Moves `*at` on to the next match. Returns false if there is none. */
static bool find_match(struct matcher *matcher, uint32_t *at, uint32_t *earlier)
{
    for (uint32_t misses = FIRST_MISS;; misses++) {
        uint32_t next = *at + misses / MISSES_A_STRIDE;
        if (next + NO_MATCH_BEGINS > matcher->bytes)
            return false;
        if (visit(matcher, *at, earlier))
            return true;
        *at = next;
    }
}

static uint32_t lz4_bytes(const uint8_t *data, uint32_t bytes)
{
    uint32_t latest[2 << HASH_BITS];
    struct matcher matcher = {data, bytes, 32 - HASH_BITS - (bytes <= 64 * KIB), latest};
    memset(latest, 0, sizeof *latest << (32 - matcher.shift));
    uint32_t size = LZ4_HEADER, coded = 0, earlier;
    for (uint32_t at = 1; find_match(&matcher, &at, &earlier); at++) {
        for (; at > coded && earlier > 0 && data[at - 1] == data[earlier - 1]; earlier--)
            at--;
        do {
            uint32_t end = match_end(&matcher, at + SHORTEST_MATCH, at - earlier);
            size += 3 + length_bytes(at - coded) + (at - coded) +
                    length_bytes(end - at - SHORTEST_MATCH);
            coded = at = end;
            if (at + NO_MATCH_BEGINS > bytes)
                break;
            visit(&matcher, at - 2, &earlier);
        } while (visit(&matcher, at, &earlier));
    }
    return size + 1 + length_bytes(bytes - coded) + (bytes - coded);
}

static pthread_key_t context_key;
static bool has_context_key;

static void free_context(void *context)
{
    ZSTD_freeCCtx(context);
}

static void create_context_key(void)
{
    has_context_key = pthread_key_create(&context_key, free_context) == 0;
}

/* A context takes up to 1 MiB, so each thread keeps one until it ends. Returns NULL if memory runs
 * out. */
static ZSTD_CCtx *context_of_thread(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_context_key);
    if (!has_context_key)
        return NULL;
    ZSTD_CCtx *context = pthread_getspecific(context_key);
    if (!context && (context = ZSTD_createCCtx()) &&
        pthread_setspecific(context_key, context) != 0) {
        ZSTD_freeCCtx(context);
        return NULL;
    }
    return context;
}

/* OpenZFS adds 8 bytes. It leaves out the frame's magic number and length, and has a byte for the
 * window in their place. */
static uint32_t zstd_bytes(const uint8_t *data, uint32_t bytes, int level)
{
    uint8_t packed[ZSTD_COMPRESSBOUND(MOST_RECORD_PARTS * LARGEST_SIZED_BLOCK)];
    ZSTD_CCtx *context = context_of_thread();
    if (!context)
        return bytes;
    size_t size = ZSTD_compressCCtx(context, packed, sizeof packed, data, bytes, level);
    return ZSTD_isError(size) ? bytes : (uint32_t)size + 8 - 4 - (bytes <= 64 * KIB ? 2 : 4) + 1;
}

uint32_t record_compressed_bytes(enum record_codec codec, const uint8_t *data, uint32_t bytes)
{
    uint32_t size = codec == CODEC_LZ4 ? lz4_bytes(data, bytes) : zstd_bytes(data, bytes, 3);
    /* OpenZFS does not try zstd on a large record of which LZ4 and zstd's level 1 save too little.
     * That can decide only where zstd saves little too. */
    uint32_t worthwhile = bytes - bytes / 8;
    if (codec == CODEC_ZSTD && bytes >= LARGEST_SIZED_BLOCK && size > bytes / 4 * 3 &&
        size <= worthwhile && lz4_bytes(data, bytes) > worthwhile &&
        zstd_bytes(data, bytes, 1) > worthwhile)
        return bytes;
    return (uint32_t)min_u64(size, bytes);
}

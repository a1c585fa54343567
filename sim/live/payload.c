#include "live/payload.h"

#include "base/memory.h"

#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum { SECTOR_WORDS = 512 / sizeof(uint64_t), STAMP_WORDS = 2 };

static uint64_t background_at(size_t word)
{
    return scramble(word + 1);
}

static uint64_t stamp_at(struct fingerprint content, size_t word)
{
    return (word % 2 ? content.low : content.high) ^ background_at(word);
}

void payload_prime(void *blocks, size_t bytes, size_t block_size)
{
    uint64_t *words = blocks;
    for (size_t at = 0; at < bytes / sizeof *words; at++)
        words[at] = background_at(at % (block_size / sizeof *words));
}

void payload_stamp(void *block, size_t size, struct fingerprint content)
{
    uint64_t *words = block;
    for (size_t at = 0; at < size / sizeof *words; at += SECTOR_WORDS) {
        words[at] = stamp_at(content, at);
        words[at + 1] = stamp_at(content, at + 1);
    }
}

bool payload_matches(const void *block, size_t size, struct fingerprint content)
{
    const uint64_t *words = block;
    uint64_t differences = 0;
    for (size_t at = 0; at < size / sizeof *words; at++)
        differences |= words[at] ^ (at % SECTOR_WORDS < STAMP_WORDS ? stamp_at(content, at)
                                                                    : background_at(at));
    return differences == 0;
}

struct hasher {
    EVP_MD *method; /* NULL for xxHash */
    EVP_MD_CTX *context;
};

struct hasher *hasher_create(enum hash_function function, struct error *error)
{
    struct hasher *hasher = memory_alloc(1, sizeof *hasher, error);
    if (!hasher || function == HASH_XXHASH)
        return hasher;
    hasher->method = EVP_MD_fetch(NULL, hash_names[function], NULL);
    hasher->context = EVP_MD_CTX_new();
    if (hasher->method && hasher->context)
        return hasher;
    error_set(error, ERROR_RUN, "cpu.hash: libcrypto does not offer %s", hash_names[function]);
    hasher_destroy(hasher);
    return NULL;
}

void hasher_destroy(struct hasher *hasher)
{
    if (!hasher)
        return;
    EVP_MD_CTX_free(hasher->context);
    EVP_MD_free(hasher->method);
    free(hasher);
}

bool hasher_digest(struct hasher *hasher, const void *block, size_t size,
                   struct fingerprint *digest, struct error *error)
{
    if (!hasher->method) {
        XXH128_hash_t hash = XXH3_128bits(block, size);
        *digest = (struct fingerprint){hash.high64, hash.low64};
        return true;
    }
    unsigned char bytes[EVP_MAX_MD_SIZE];
    if (!EVP_DigestInit_ex(hasher->context, hasher->method, NULL) ||
        !EVP_DigestUpdate(hasher->context, block, size) ||
        !EVP_DigestFinal_ex(hasher->context, bytes, NULL))
        return fail_run(error, "libcrypto failed to hash a block");
    memcpy(digest, bytes, sizeof *digest);
    return true;
}

/* Writes the benchmark's FIU trace to standard output: bench-trace LINES [BLOCKS]
 *
 * Bursts of consecutive blocks arrive at about 8,000 blocks a second over BLOCKS addresses, by
 * default a quarter as many as lines. Half the bursts are one block and the rest up to sixteen.
 * Half fall in the first tenth of the addresses. Four in five write, and half of those copy a
 * stretch of what is stored. */
#include "base/base.h"

#include <gsl/gsl_rng.h>
#include <inttypes.h>
#include <stdlib.h>

enum { LONGEST_BURST = 16 };

struct volume {
    gsl_rng *random;
    uint64_t *contents; /* 0 until written: the content is then the address's own */
    uint64_t blocks, newest_content, now_ns;
};

static bool chance(const struct volume *volume, double probability)
{
    return gsl_rng_uniform(volume->random) < probability;
}

static uint64_t content_at(const struct volume *volume, uint64_t block)
{
    return volume->contents[block] ? volume->contents[block] : block + 1;
}

static uint64_t write_burst(struct volume *volume, uint64_t most)
{
    uint64_t length =
        1 + gsl_rng_uniform_int(volume->random, chance(volume, 0.5) ? 1 : LONGEST_BURST);
    uint64_t start =
        gsl_rng_uniform_int(volume->random, volume->blocks / (chance(volume, 0.5) ? 10 : 1));
    uint64_t original = gsl_rng_uniform_int(volume->random, volume->blocks);
    bool writes = chance(volume, 0.8), copies = chance(volume, 0.5);
    volume->now_ns += LONGEST_BURST + gsl_rng_uniform_int(volume->random, 1200 * MICROSECOND);
    length = min_u64(length, most);
    for (uint64_t at = 0; at < length; at++) {
        if (writes)
            volume->contents[start + at] =
                copies ? content_at(volume, original + at) : ++volume->newest_content;
        uint64_t content = content_at(volume, start + at);
        printf("%" PRIu64 " 1234 nfsd %" PRIu64 " 8 %s 8 0 %016" PRIx64 "%016" PRIx64 "\n",
               volume->now_ns + at, 8 * (start + at), writes ? "W" : "R", scramble(content),
               scramble(-content));
    }
    return length;
}

int main(int argc, char **argv)
{
    uint64_t lines = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    uint64_t blocks = argc > 2 ? strtoull(argv[2], NULL, 10) : lines / 4;
    if (blocks < 10 || blocks > INT32_MAX) {
        fputs("usage: bench-trace LINES [BLOCKS], with 10 to 2^31 blocks\n", stderr);
        return 2;
    }
    struct volume volume = {gsl_rng_alloc(gsl_rng_taus2),
                            calloc(blocks + LONGEST_BURST, sizeof(uint64_t)), blocks,
                            blocks + LONGEST_BURST, DAY};
    while (volume.contents && lines > 0)
        lines -= write_burst(&volume, lines);
    free(volume.contents);
    gsl_rng_free(volume.random);
    return lines > 0 || fflush(stdout) != 0;
}

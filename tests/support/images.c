#include "tests/support/images.h"

#include "base/base.h"

#include <endian.h>

enum { BLOCK = 4096, MIXED_BLOCKS = 60000 };

/* The first few sequences choose the blocks of `mixed`. Each later one is the noise of a content.
 */
enum { KINDS, REPEATED, SHIFTS, LENGTHS, FIRST_CONTENT = 16 };

static uint64_t element(uint64_t sequence, uint64_t index)
{
    return scramble(scramble(GOLDEN_RATIO + sequence) + index);
}

static void add_block(FILE *image, uint64_t content, size_t noise_bytes)
{
    uint64_t words[BLOCK / 8];
    for (size_t at = 0; 8 * at < noise_bytes; at++)
        words[at] = htole64(element(FIRST_CONTENT + content, at));
    memset((char *)words + noise_bytes, 0, BLOCK - noise_bytes);
    require(fwrite(words, BLOCK, 1, image) == 1);
}

static void add_mixed(FILE *image)
{
    for (uint64_t at = 0, known = 0; at < MIXED_BLOCKS; at++) {
        uint64_t tenth = element(KINDS, at) % 10;
        bool repeats = tenth < 4 && known > 0;
        uint64_t content = tenth == 0 ? 0
                           : repeats  ? element(REPEATED, at) % known >> element(SHIFTS, at) % 12
                                      : known++;
        add_block(image, content, tenth == 0 ? 0 : 16 + element(LENGTHS, content) % (BLOCK - 15));
    }
}

void scan_known_image(const char *name)
{
    bool is_one_block = strcmp(name, "same") == 0 || strcmp(name, "zeros") == 0;
    uint64_t blocks = is_one_block ? 10000 : 20000;
    uint64_t period = is_one_block ? 1 : strcmp(name, "twice") == 0 ? blocks / 2 : blocks;
    size_t noise_bytes = strcmp(name, "zeros") == 0   ? 0
                         : strcmp(name, "tiny") == 0  ? 100
                         : strcmp(name, "third") == 0 ? 1200
                                                      : BLOCK;
    FILE *image = fopen("image", "w");
    require(image);
    if (strcmp(name, "mixed") == 0)
        add_mixed(image);
    else
        for (uint64_t at = 0; at < blocks; at++)
            add_block(image, at % period, noise_bytes);
    require(fclose(image) == 0);
    output_of("hiods-sim trace scan image -o trace && rm image");
}

json_t *published_row(const char *file, int row)
{
    char *lines = format("%s", output_of("sed -n '1p; %dp' $ROOT/published/%s", row + 2, file));
    char *keys = strsep(&lines, "\n"), *cells = strsep(&lines, "\n"), *end;
    ck_assert_msg(cells && *cells, "%s has no row %d", file, row);
    json_t *object = keep_json(json_object());
    for (const char *key, *cell; (key = strsep(&keys, ",")) && (cell = strsep(&cells, ","));) {
        double number = strtod(cell, &end);
        json_object_set_new(object, key, *end ? json_string(cell) : json_real(number));
    }
    return object;
}

/* The vector parser of FIU lines, held to the portable one. */
#include "tests/support/inputs.h"

#include "kernel/random.h"
#include "workload/formats/fiu.h"

static char *put_some(char *out, gsl_rng *random, const char *alphabet, uint64_t count)
{
    for (; count > 0; count--)
        *out++ = alphabet[random_below(random, strlen(alphabet))];
    return out;
}

/* Numbers of every length, up to some that are too long. Most are short, so that the line is. */
static char *put_number(char *out, gsl_rng *random, uint64_t usual)
{
    uint64_t most = random_below(random, 8) ? usual : 21;
    return stpcpy(put_some(out, random, "0123456789", 1 + random_below(random, most)), " ");
}

static char *put_line(char *out, gsl_rng *random)
{
    out = put_number(put_number(out, random, 19), random, 7);
    out = stpcpy(put_some(out, random, "abz/_[8\xe9", 1 + random_below(random, 10)), " ");
    out = stpcpy(put_number(out, random, 12), "8 ");
    out = stpcpy(put_some(out, random, "RWrw", 1), " ");
    out = put_number(put_number(out, random, 3), random, 3);
    return put_some(out, random, "0123456789abcdefABCDEF", DIGEST_DIGITS);
}

static bool are_equal(const struct record *a, const struct record *b)
{
    return a->time_ns == b->time_ns && a->volume == b->volume && a->offset == b->offset &&
           a->bytes == b->bytes && a->process == b->process && a->direction == b->direction &&
           a->process_name.text == b->process_name.text &&
           a->process_name.end == b->process_name.end && a->digest_count == b->digest_count &&
           a->digest_bytes == b->digest_bytes && fingerprint_equal(*a->digests, *b->digests);
}

TEST_EACH(the_vector_parser_takes_only_lines_that_the_portable_one_reads_alike, 4)
{
    enum { LINES = 100000 };
    gsl_rng *random = seeded(_i);
    struct fingerprint digests[2][8];
    size_t taken = 0, refused_by_both = 0;
    for (int count = 0; count < LINES; count++) {
        char text[256 + LINE_PADDING];
        memset(text, '7', sizeof text);
        char *end = put_line(text, random);
        for (int changes = 0; changes < _i; changes++) {
            char *at = text + random_below(random, (uint64_t)(end - text));
            *at = (char)(random_below(random, 2) ? ' ' : random_below(random, 256));
        }
        end -= _i == 3 && count % 2 ? random_below(random, (uint64_t)(end - text)) : 0;
        *end = '\n';
        struct line line = {text, end};
        struct record portable = {.digests = digests[0]}, vector = {.digests = digests[1]};
        bool is_sound = fiu_parse_portable(line, &portable, &(struct error){0});
        bool is_taken = fiu_has_avx2() && fiu_parse_avx2(line, &vector);
        require(!is_taken || (is_sound && are_equal(&portable, &vector)));
        taken += is_taken;
        refused_by_both += !is_sound;
    }
    if (_i == 0 && fiu_has_avx2())
        ck_assert_uint_gt(taken, LINES / 2);
    ck_assert_uint_gt(refused_by_both, 0);
}

TEST(both_parsers_read_a_line_as_written)
{
    char text[128 + LINE_PADDING] =
        "1234567890123456789 4253 nfsd 123456789012 8 W 253 16 00112233445566778899AABBccddeeff\n";
    struct line line = {text, strchr(text, '\n')};
    for (int vector = 0; vector <= fiu_has_avx2(); vector++) {
        struct fingerprint digest;
        struct record record = {.digests = &digest};
        ck_assert(vector ? fiu_parse_avx2(line, &record)
                         : fiu_parse_portable(line, &record, &(struct error){0}));
        ck_assert_uint_eq(record.time_ns, 1234567890123456789);
        ck_assert_uint_eq(record.offset, 123456789012 * 512);
        ck_assert_uint_eq(record.volume, UINT64_C(253) << 32 | 16);
        ck_assert_uint_eq(digest.high, 0x0011223344556677);
        ck_assert_uint_eq(digest.low, 0x8899aabbccddeeff);
    }
}

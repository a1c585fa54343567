#include "tests/support/inputs.h"

#include "kernel/random.h"
#include "results/result.h"
#include "workload/formats/scan.h"

#include <inttypes.h>

static const struct {
    const char *file;
    int block_size;
    double written, read, logical, physical;
} excerpts[] = {
    {"web-vm", 4096, 1000, 0, 914, 828}, {"mail", 4096, 1102, 8896, 894, 693},
    {"homes", 4096, 1000, 0, 871, 768},  {"homes", 512, 8000, 0, 6968, 3504},
    {"home1", 4096, 1000, 0, 461, 300},
};
static const char *const exact_schemes[] = {"inline",  "offline", "hiods",
                                            "dmdedup", "hpdedup", "dedis"};

TEST_NEEDING(the_fiu_excerpts_give_their_counts, COUNT_OF(excerpts) * COUNT_OF(exact_schemes),
             NEEDS_SHARED)
{
    size_t at = (size_t)_i % COUNT_OF(excerpts);
    const struct summary *summary =
        &simulation(config_of("{'scheme': '%s', 'block_size': %d}",
                              exact_schemes[(size_t)_i / COUNT_OF(excerpts)],
                              excerpts[at].block_size),
                    format("%s/traces/fiu/%s.blkparse", getenv("SHARED"), excerpts[at].file))
             ->summary;
    assert_exactly(summary->blocks_written, excerpts[at].written);
    assert_exactly(summary->blocks_read, excerpts[at].read);
    assert_exactly(summary->logical_blocks, excerpts[at].logical);
    assert_exactly(summary->physical_blocks, excerpts[at].physical);
}

TEST(the_sample_trace_gives_the_counts_that_awk_does)
{
    const char *path = format("%s/traces/sample.fiu", getenv("ROOT"));
    const struct summary *summary = &simulation(config_of("{}"), path)->summary;
    ck_assert_str_eq(format("%.0f %.0f %.0f\n", summary->blocks_written, summary->logical_blocks,
                            summary->physical_blocks),
                     output_of("awk '$6 == \"W\" {n++; last[$4] = $9} END {for (a in last) {l++; "
                               "p += !seen[last[a]]++}; print n, l, p}' '%s'",
                               path));
}

TEST(word_at_a_time_scanning_agrees_with_printf)
{
    gsl_rng *random = seeded(1);
    char text[128] = {0};
    for (int step = 0; step < 20000; step++) {
        uint64_t number = random_below(random, INT64_MAX) >> step % 63, parsed;
        const char *at = text, *end = text + sprintf(text, "%" PRIu64 "\n", number) - 1;
        require(scan_number(&at, end, &parsed) && parsed == number && at == end);

        struct fingerprint digest, wanted = {scramble(number), random_below(random, UINT64_MAX)};
        sprintf(text, "%016" PRIx64 "%016" PRIX64, wanted.high, wanted.low);
        require(scan_digest(text, &digest) && fingerprint_equal(digest, wanted));
        char any = (char)random_below(random, 256);
        text[step % 32] = any;
        require(scan_digest(text, &digest) == (any && strchr("0123456789abcdefABCDEF", any)));
    }
}

/* Eight sector digests, each one repeated character. */
static const char *sector_line(int block, int minor, const char *sectors)
{
    char digests[257] = {0};
    for (size_t at = 0; at < 256; at++)
        digests[at] = sectors[at / 32];
    return format("0 1 p %d 8 W 6 %d %s\n", block * 8, minor, digests);
}

TEST(blocks_are_equal_only_when_all_their_sectors_are_and_devices_are_apart)
{
    write_file("trace",
               format("%s%s%s%s", sector_line(0, 0, "12345678"), sector_line(0, 16, "12345678"),
                      sector_line(1, 0, "12345679"), sector_line(2, 0, "21345678")));
    const struct summary *blocks = &simulation(config_of("{}"), "trace")->summary;
    assert_exactly(blocks->logical_blocks, 4);
    assert_exactly(blocks->physical_blocks, 3);
    const struct summary *sectors = &simulation(config_of("{'block_size': 512}"), "trace")->summary;
    assert_exactly(sectors->logical_blocks, 32);
    assert_exactly(sectors->physical_blocks, 9);
}

TEST(a_line_may_hold_several_blocks)
{
    write_file("trace", format("0 1 p 0 24 W 6 0 %032d%032d%032d\n", 1, 2, 1));
    const struct summary *summary = &simulation(config_of("{}"), "trace")->summary;
    assert_exactly(summary->requests, 1);
    assert_exactly(summary->blocks_written, 3);
    assert_exactly(summary->physical_blocks, 2);
}

TEST(a_time_that_goes_back_is_held_and_counted)
{
    write_file("trace", format("%s%s%s", fiu_line(5000, 'R', 0, 0), fiu_line(9000, 'R', 0, 0),
                               fiu_line(1000, 'R', 0, 0)));
    const struct result *result = simulation(config_of("{}"), "trace");
    assert_exactly(number_in(result->workload, "span_s"), 0.004);
    assert_contains(json_string_value(json_array_get(result->warnings, 0)),
                    "1 timestamp goes back");
}

#define DIGEST "0123456789abcdef0123456789abcdef"

static const char *const bad_lines[][2] = {
    {"x 1 p 0 8 W 6 0 " DIGEST, "expected a time in nanoseconds, not \"x\""},
    {"1 1 p -8 8 W 6 0 " DIGEST, "expected an address in sectors"},
    {"1 1 p 0 8 X 6 0 " DIGEST, "expected R or W"},
    {"1 1 p 0 8 W 6 0", "the line ends where a digest should be"},
    {"1 1 p 0 8", "the line ends where R or W should be"},
    {"1 1 p 0 8 W 6 0 0123456789abcdef", "have 16 characters"},
    {"1 1 p 0 16 W 6 0 " DIGEST, "the digests of 16 sectors"},

    {"1 1 p 0 8 W 6 0 g123456789abcdef0123456789abcdef", "expected a digest of 32 hex digits"},
    {"1 1 p 99999999999999999999 8 W 6 0 " DIGEST, "address"},
    {"1 1 p 9007199254740992 8 W 6 0 " DIGEST, "over the limit"},
};

TEST_EACH(a_bad_line_is_named_with_its_cause, COUNT_OF(bad_lines))
{
    write_file("trace", format("%s\n%s\n", fiu_line(0, 'W', 0, 1), bad_lines[_i][0]));
    const struct result *result = try_simulation(config_of("{}"), "trace");
    ck_assert_int_eq(result->error.kind, ERROR_INPUT);
    assert_contains(result->error.message, "trace: line 3: ");
    assert_contains(result->error.message, bad_lines[_i][1]);
}

/* Blocks 0 and 1 get the same four pieces in different orders, and block 2 differs in one. */
TEST(a_large_block_is_its_pieces_however_they_were_written)
{
    static const int writes[][2] = {{0, 1}, {1, 2}, {2, 3}, {3, 4}, {7, 4},  {5, 9}, {4, 1},
                                    {6, 3}, {5, 2}, {8, 1}, {9, 2}, {10, 3}, {11, 5}};
    const char *text = "";
    for (size_t at = 0; at < COUNT_OF(writes); at++)
        text = format("%s%s", text,
                      fiu_line((int64_t)at, 'W', (uint64_t)writes[at][0], (uint64_t)writes[at][1]));
    write_file("trace", text);
    const struct result *result =
        simulation(config_of("{'scheme': 'dmdedup', 'block_size': '16KiB'}"), "trace");
    assert_exactly(result->summary.logical_blocks, 3);
    assert_exactly(result->summary.physical_blocks, 2);
    assert_exactly(number_in(result->details, "reads_on_writes"), 13 - 3);
}

TEST(lines_are_joined_into_requests_for_a_scheme_that_wants_them)
{
    write_file("trace", format("%s%s%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(90, 'W', 1, 2),
                               fiu_line(180, 'W', 2, 3), fiu_line(300, 'W', 3, 4),
                               fiu_line(301, 'R', 4, 0)));
    assert_exactly(simulation(config_of("{'scheme': 'pod'}"), "trace")->summary.requests, 3);
    assert_exactly(simulation(config_of("{}"), "trace")->summary.requests, 5);
    assert_exactly(
        simulation(config_of("{'trace': {'join_gap': '1ms'}}"), "trace")->summary.requests, 2);
}

TEST(a_process_name_sets_the_hint)
{
    write_file("trace", "0 1 jbd2/sda1-8 0 8 W 6 0 " DIGEST "\n0 1 jbd 8 8 W 6 0 " DIGEST "\n"
                        "0 1 kjournald 16 8 W 6 0 " DIGEST "\n0 1 nfsd 24 8 W 6 0 " DIGEST "\n");
    assert_exactly(simulation(config_of("{'scheme': 'dmdedup', 'trace': {'nodedup_processes': "
                                        "'kjournald, jbd2*'}}"),
                              "trace")
                       ->summary.physical_blocks,
                   3);
}

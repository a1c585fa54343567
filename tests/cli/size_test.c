/* `size`, against hand calculations and full simulations. */
#include "tests/support/inputs.h"

static double cell(const json_t *report, const char *table, size_t row, const char *key)
{
    return number_in(json_array_get(json_object_get(report, table), row), key);
}

/* The image is 8 MiB of noise, the same again one block out of line, and 4 MiB less a block of
 * zeros. */
TEST(a_shifted_copy_is_found_only_by_small_blocks_and_a_wide_window)
{
    write_file("c.json", "{}");
    output_of("head -c 8M /dev/urandom > noise && (cat noise; head -c 4K /dev/zero; cat noise; "
              "head -c 4092K /dev/zero) > image && hiods-sim trace scan image -o trace");
    const json_t *report = json_of("hiods-sim size c.json trace --json");
    assert_near(cell(report, "savings", 0, "saved_percent"), 20, 1e-6);
    assert_near(cell(report, "savings", 1, "saved_percent"), 40, 1e-6);
    assert_exactly(cell(report, "savings", 2, "saved_percent"), 0);
    assert_near(cell(report, "index_memory", 0, "saved_percent"), 20, 1e-6);
    assert_exactly(cell(report, "memory_needed", 2, "index_memory_bytes"), 12 * KIB);
    assert_near(cell(report, "block_sizes", 0, "saved_percent"), 60, 1e-6);
    assert_near(cell(report, "block_sizes", 1, "saved_percent"), 100 - 100.0 * 2049 / 2560, 1e-6);
    assert_exactly(cell(report, "block_sizes", 0, "metadata_bytes"), 2048 * 32 + 4096 * 8);
    assert_contains(output_of("hiods-sim size c.json trace"), "with compression off");
    assert_contains(output_of("cat results/figures/size.svg"), "Memory of the index");
}

/* Short writes and trims land on 6,000 places that are a gibibyte apart, and a tenth of them on one
 * place. So `size` runs out of rows to gather them in, and also fills its rows. An array says what
 * each block holds in the end. */
TEST(scattered_writes_and_trims_leave_what_an_array_holds)
{
    enum { PLACES = 6000, SPAN = 48, CONTENTS = 50000 };
    static uint32_t held[PLACES][SPAN];
    static bool is_seen[CONTENTS + 1];
    gsl_rng *random = seeded(1);
    FILE *trace = fopen("t.csv", "w");
    fputs("time_us,op,offset,bytes,fingerprint\n", trace);
    for (int at = 0; at < 40000; at++) {
        uint64_t place = at % 10 ? gsl_rng_uniform_int(random, PLACES) : 0,
                 first = gsl_rng_uniform_int(random, SPAN - 8), blocks = at % 7 ? 1 : 8;
        uint32_t content = at % 7 ? 1 + (uint32_t)gsl_rng_uniform_int(random, CONTENTS) : 0;
        fprintf(trace, "%d,%c,%ju,%ju,%032x\n", at * 100, content ? 'W' : 'D',
                place * GIB + first * 4096, blocks * 4096, content);
        for (uint64_t block = first; block < first + blocks; block++)
            held[place][block] = content;
    }
    fclose(trace);
    double blocks = 0, distinct = 0;
    for (size_t at = 0; at < (size_t)PLACES * SPAN; at++) {
        uint32_t content = held[at / SPAN][at % SPAN];
        blocks += content > 0;
        distinct += content > 0 && !is_seen[content];
        is_seen[content] = true;
    }
    write_file("c.json", "{}");
    const json_t *report = json_of("hiods-sim size c.json t.csv --json");
    assert_exactly(number_in(report, "logical_blocks"), blocks);
    assert_near(cell(report, "savings", 1, "saved_percent"), 100 - 100 * distinct / blocks, 1e-6);
}

static void write_workload(const char *amount)
{
    write_file("c.json", json("{'scheme': 'vdo', 'workload': {'span': '%s', 'request_size': "
                              "'16KiB', 'locality': {'enabled': true, "
                              "'distance': 5000}, 'phases': [{'write': '%s', 'trim': '8MiB'}]}}",
                              amount, amount));
}

TEST(the_curve_is_that_of_full_simulations)
{
    write_workload("256MiB");
    const json_t *report = json_of("hiods-sim size c.json --json");
    ck_assert_double_gt(cell(report, "index_memory", 4, "saved_percent"),
                        cell(report, "index_memory", 0, "saved_percent") + 10);
    for (size_t row = 0; row < 5; row++) {
        const json_t *run = json_of("hiods-sim c.json --json --set vdo.index_memory=%.0f",
                                    cell(report, "index_memory", row, "index_memory_bytes"));
        ck_assert_double_eq_tol(
            cell(report, "index_memory", row, "saved_percent"),
            100 - 100 * number_in(run, "physical_blocks") / number_in(run, "logical_blocks"), 1);
    }
}

TEST_NEEDING(a_sample_stays_small_and_its_error_bars_cover_the_truth, 1, NEEDS_TIME)
{
    write_workload("4GiB");
    const json_t *whole = json_of("hiods-sim size c.json --json"),
                 *sample = json_of("hiods-sim size c.json --json --sample 12.5%%");
    assert_near(number_in(sample, "sample_share"), 0.125, 1e-6);
    for (size_t row = 1; row < 4; row++) {
        double error = cell(sample, "savings", row, "saved_percent_ci95");
        ck_assert(error > 0 && error < 2);
        ck_assert_double_eq_tol(cell(sample, "savings", row, "saved_percent"),
                                cell(whole, "savings", row, "saved_percent"), 1.5 * error);
    }
}

/* Two million distinct blocks are more than the sample has room for. */
TEST_NEEDING(a_large_workload_is_sampled_without_being_asked, 1, NEEDS_TIME)
{
    write_file("c.json",
               json("{'workload': {'content': 'unique', 'access': 'sequential', 'span': '8GiB', "
                    "'request_size': '1MiB', 'phases': [{'write': '8GiB'}]}}"));
    const json_t *report = json_of("ulimit -d 262144; hiods-sim size c.json --json");
    ck_assert_double_lt(number_in(report, "sample_share"), 1);
    assert_exactly(number_in(report, "logical_blocks"), 1 << 21);
    ck_assert_double_eq_tol(cell(report, "savings", 1, "saved_percent"), 0, 0.4);
}

static const json_t *size_of_phases(const char *phases, const char *flags)
{
    write_file("c.json",
               json("{'compression': {'incompressible': 0, 'smallest': 1000, 'largest': 1000}, "
                    "'workload': {'content': 'unique', 'access': 'sequential', 'phases': [%s]}}",
                    phases));
    return json_of("hiods-sim size c.json --json %s", flags);
}

TEST(a_flush_after_each_write_leaves_nothing_to_pack)
{
    assert_near(cell(size_of_phases("{'write': '4MiB'}", ""), "savings", 2, "saved_percent"), 75,
                1e-6);
    assert_exactly(cell(size_of_phases("{'write': '4MiB', 'flush_every': 1}", ""), "savings", 2,
                        "saved_percent"),
                   0);
}

/* The kernel's formula gives 268 MiB for each TiB of disk, and 1.6 MiB for each of logical space.
 */
TEST(memory_follows_the_disk_and_the_answer_names_only_a_real_index)
{
    const json_t *report = size_of_phases("{'write': '4MiB'}", "--set device.capacity=3TiB");
    assert_near(cell(report, "vdo_settings", 0, "all_memory_bytes"),
                (256 + 38 + 1.15 * 128 + 3 * 269.6) * MIB, 1e-6);
    const char *answer = json_string_value(json_object_get(report, "answer"));
    assert_contains(answer, "an index of 256 MiB");
    assert_contains(answer, "costs more disk than it saves: it breaks even at 4.");
}

/* 8 GiB at the peak needs five slabs, where the 1 GiB that is left would need one. */
TEST_NEEDING(the_device_has_room_for_the_peak, 1, NEEDS_TIME)
{
    const char *trace = "time_us,op,offset,bytes\n";
    for (int64_t at = 0; at < 64; at++)
        trace = format("%s%jd,W,%jd,%jd\n", trace, at, at * 128 * MIB, 128 * MIB);
    write_file("t", format("%s99,D,0,%jd\n", trace, 7 * GIB));
    write_file("c.json", json("{'workload.content': 'unique', 'compression.incompressible': 1}"));
    const json_t *report = json_of("hiods-sim size c.json t --json");
    assert_near(cell(report, "vdo_settings", 0, "least_device_bytes"), (2.72 + 10) * GIB, 0.01);
}

static const char *const refusals[][2] = {
    {"--sample 5", "--sample: expected"},
    {"--sample 1e-6", "too few"},
    {"--set block_size=8KiB", "block_size"},
    {"--set workload.phases.0.duration=1s", "no clock"},
};

TEST_EACH(what_it_cannot_answer_is_refused, COUNT_OF(refusals))
{
    write_workload("16MiB");
    struct outcome outcome = shell("hiods-sim size c.json %s", refusals[_i][0]);
    ck_assert_int_eq(outcome.status, 2);
    assert_contains(outcome.err, refusals[_i][1]);
}

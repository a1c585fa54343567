#include "tests/support/inputs.h"

#include "study/simulate.h"
#include "workload/generator/generator.h"

/* Large runs go unchecked, which keeps them quick and small. */
static struct summary unchecked(const struct config *config)
{
    struct error error = {0};
    struct source *source = generator_open(config, &error);
    ck_assert_msg(source, "%s", error.message);
    struct result *result = simulate_source(config, source, &(struct run_control){0}, &error);
    ck_assert_int_eq(result->status, STATUS_DONE);
    struct summary summary = result->summary;
    result_destroy(result);
    source_destroy(source);
    return summary;
}

static struct summary written_in_order(const char *content, const char *size)
{
    return unchecked(config_of("{'scheme': 'inline', 'metadata': {'backend': 'memory'}, 'workload':"
                               "{'content': '%s', 'access': 'sequential', 'phases': [{'write': "
                               "'%s'}]}}",
                               content, size));
}

/* The closed form for DEDISbench's own distributions. */
static const struct {
    const char *name;
    double share_of_1_gib, saved_of_64_gib;
} profiles[] = {
    {"kernels", 0.1298, 45.79}, {"highperf", 0.1641, 11.20}, {"personalfiles", 0.0264, 9.64}};

TEST_EACH(a_built_in_profile_gives_its_duplicate_share, COUNT_OF(profiles))
{
    assert_near(written_in_order(profiles[_i].name, "1GiB").space_saved_gib,
                profiles[_i].share_of_1_gib, 0.04);
}

TEST_NEEDING(a_built_in_profile_saves_its_share_of_64_gib, COUNT_OF(profiles), NEEDS_MINUTES)
{
    assert_near(written_in_order(profiles[_i].name, "64GiB").space_saved_gib,
                profiles[_i].saved_of_64_gib, 0.02);
}

TEST_NEEDING(a_dedisbench_file_saves_its_share_of_64_gib, 2, NEEDS_MINUTES | NEEDS_SHARED)
{
    const char *path = format("%s/dedisbench/dist_%s", getenv("SHARED"), profiles[_i].name);
    assert_near(written_in_order(path, "64GiB").space_saved_gib, profiles[_i].saved_of_64_gib,
                0.02);
}

/* Half of all copies are new content. The rest are 10,000 blocks with 5 copies each, of which
 * 16,384 draws hit 10,000 (1 - e^-1.6384). */
TEST(a_distribution_file_follows_the_closed_form)
{
    write_file("dist", "4 10000\r\n\n0 50000");
    assert_near(written_in_order("dist", "128MiB").physical_blocks,
                16384 + 10000 * (1 - exp(-1.6384)), 0.01);
}

/* As measured on DEDISbench itself: 262,144 writes over as many blocks. */
static const struct {
    const char *access;
    double touched;
} patterns[] = {{"sequential", 262144}, {"uniform", 165421}, {"hotspot", 71461}};

TEST_EACH(an_access_pattern_touches_as_many_addresses_as_the_real_one, COUNT_OF(patterns))
{
    assert_near(unchecked(config_of("{'scheme': 'native', 'workload': {'span': '1GiB', "
                                    "'access': '%s'}}",
                                    patterns[_i].access))
                    .logical_blocks,
                patterns[_i].touched, 0.01);
}

TEST(each_process_has_its_slice_and_half_of_them_read)
{
    write_file("c.json", json("{'workload': {'span': '160KiB', 'processes': 4, 'access': "
                              "'sequential', 'phases': [{'write': '12KiB', 'read': '16KiB'}]}}"));
    ck_assert_str_eq(
        output_of("hiods-sim trace generate c.json | awk '{printf \"%%s%%d \", $6, $4 / 8}'"),
        "W0 W10 R20 R30 W1 R21 R31 ");
}

TEST(one_writer_prepopulates_the_span_in_order)
{
    write_file("c.json", json("{'workload': {'span': '32KiB', 'processes': 4, 'prepopulate': true, "
                              "'access': 'sequential', 'phases': [{'read': '16KiB'}]}}"));
    ck_assert_str_eq(
        output_of("hiods-sim trace generate c.json | awk '{printf \"%%s%%d \", $6, $4 / 8}'"),
        "W0 W1 W2 W3 W4 W5 W6 W7 R0 R2 R4 R6 ");
}

/* With ten processes NURand's A is a whole slice, so each of its ten bits is 1 three times in four.
 * The likeliest address then gets 0.75^10 of a process's writes. */
TEST(a_hotspot_is_scaled_to_the_span_and_not_to_the_slice)
{
    write_file("c.json",
               json("{'workload': {'span': '40960KiB', 'processes': 10, 'access': 'hotspot', "
                    "'phases': [{'write': '400000KiB'}]}}"));
    const char *most = output_of("hiods-sim trace generate c.json | awk '{n[$4]++} END {for (a in "
                                 "n) print n[a]}' | sort -rn | sed -n 5p");
    assert_near(strtod(most, NULL), 10000 * pow(0.75, 10), 0.05);
}

TEST(a_lone_process_mixes_reads_and_writes_in_proportion)
{
    write_file("c.json", json("{'workload': {'phases': [{'write': '8KiB', 'read': '16KiB'}]}}"));
    ck_assert_str_eq(output_of("hiods-sim trace generate c.json | awk '{printf $6}'"), "WRRWRR");
}

TEST(the_sample_trace_is_what_its_config_generates)
{
    output_of("hiods-sim trace generate $ROOT/configs/sample-trace.json | "
              "cmp - $ROOT/traces/sample.fiu");
}

static const char *const impossible[][2] = {
    {"{'phases': [{'rate_iops': 5}]}", "item 0 needs \"write\" or \"read\""},
    {"{'phases': [{'duration': '1s'}]}", "no phase writes or reads"},
    {"{'span': 4096, 'processes': 2}", "workload.span"},
    {"{'content': 'dist'}", "dist: line 2: expected two whole numbers"},
    {"{'phases': [{'write': '1TiB', 'rate_iops': 0.001}]}", "over 100 years"},
};

TEST_EACH(an_impossible_workload_is_refused, COUNT_OF(impossible))
{
    struct error error = {0};
    write_file("dist", "0 5\n1 -2\n");
    ck_assert(!generator_open(config_of("{'workload': %s}", impossible[_i][0]), &error));
    assert_contains(error.message, impossible[_i][1]);
}

TEST(a_copy_writes_what_was_read)
{
    struct summary summary = unchecked(config_of("{'workload': {'content': 'unique', 'access': "
                                                 "'sequential', 'request_size': '64KiB', 'phases':"
                                                 "[{'write': '2MiB'}, {'copy': '1MiB'}]}}"));
    assert_exactly(summary.blocks_read, 256);
    assert_exactly(summary.logical_blocks, 768);
    assert_exactly(summary.physical_blocks, 512);
}

/* From POD's Table 3; and the share of written data that is not unique, from Dmdedup's Table 4.1.
 * That counts homes in sectors, so its share of whole blocks is from HPDedup's Table III. */
static const struct {
    const char *name;
    double requests_a_day, write_share, kib, redundancy;
} stand_ins[] = {{"web-vm", 154105, 0.698, 14.8, 1 - 22.45 / 42.64},
                 {"homes", 64819, 0.805, 13.1, 0.3048},
                 {"mail", 328145, 0.785, 40.8, 1 - 110.39 / 1483.41}};

TEST_NEEDING(a_stand_in_has_the_published_statistics, COUNT_OF(stand_ins), NEEDS_TIME)
{
    json_t *run = json_of("hiods-sim $ROOT/configs/workloads/%s.json --set scheme=dmdedup --set "
                          "metadata.backend=memory --json",
                          stand_ins[_i].name);
    double written = number_in(run, "blocks_written"),
           blocks = written + number_in(run, "blocks_read");
    assert_near(number_in(run, "iops") * 86400, stand_ins[_i].requests_a_day, 0.05);
    assert_near(written / blocks, stand_ins[_i].write_share, 0.03);
    assert_near(4 * blocks / number_in(run, "requests"), stand_ins[_i].kib, 0.12);
    assert_near(number_in(run, "duplicate_blocks_inline") / written, stand_ins[_i].redundancy,
                0.03);
}

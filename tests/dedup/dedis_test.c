/* DEDIS, through SimDedup's own files; and the streams that it and HPDedup serve. */
#include "tests/support/inputs.h"

#include "results/result.h"

#include <stdlib.h>

static void assert_blocks(const char *config, int logical, int physical)
{
    output_of("hiods-sim %s --check", config);
    ck_assert_str_eq(stored("SELECT logical_blocks || ' ' || physical_blocks FROM runs"),
                     format("%d %d", logical, physical));
}

TEST(a_stale_index_entry_does_not_stop_later_sharing)
{
    write_file("vm", "1 W 7\n1 W 8\n2 W 7\n3 W 7\n");
    write_file("config", "100\n1\n1\n1\nvm\n");
    assert_blocks("config", 3, 2);
}

TEST(the_longer_of_two_traces_is_replayed_to_its_end)
{
    output_of("seq 35 | awk '{print $1, \"W\", $1}' > long");
    write_file("short", "1 W 0x10\r\n2 W 1a\r\n1 R\r\n2 R 1a\r\n"); /* 16 again, and a new one */
    write_file("config", "1000\n5\n2\n1\nshort\n1\nlong\n");
    assert_blocks("config", 37, 36);
}

TEST(a_bad_simdedup_file_is_refused_by_its_line)
{
    write_file("vm", "1 W 7\n2 W\n");
    write_file("config", "100\n1\n1\n1\nvm\n");
    assert_contains(shell("hiods-sim config").err, "vm: line 2: expected a fingerprint");
    write_file("config", "100\n1\nmany\n");
    assert_contains(shell("hiods-sim config").err, "config: line 3");
}

static const int server_counts[] = {1, 4, 32};

/* With all of their content in common, 32 clones need no more blocks than one. */
TEST_EACH(dedis_is_exact_on_any_number_of_servers, COUNT_OF(server_counts))
{
    const char *trace = format("%s/traces/sample.fiu", getenv("ROOT"));
    const struct summary *one = &simulation(config_of("{'scheme': 'inline'}"), trace)->summary;
    const struct summary *all =
        &simulation(config_of("{'scheme': 'dedis', 'dedis': {'servers': %d, 'write_threshold': 50},"
                              "'streams': [{'trace': '%s', 'copies': 32, 'overlap': 1}]}",
                              server_counts[_i], trace),
                    NULL)
             ->summary;
    assert_exactly(all->logical_blocks, 32 * one->logical_blocks);
    assert_exactly(all->physical_blocks, one->physical_blocks);
}

#define ON_EIGHT_SERVERS                                                                           \
    "{'scheme': 'dedis', 'dedis': {'servers': 8, 'write_threshold': 100, 'min_run': %d}, %s,"      \
    "'workload': {'content': 'unique', 'access': 'sequential', 'phases': [{'write': '16MiB',"      \
    "'rate_iops': 1000}]}}"

TEST(a_missed_goal_does_not_slow_dedis)
{
    const struct result *missed =
        simulation(config_of(ON_EIGHT_SERVERS, 1, "'controller': {'target_iops': 1e8}"), NULL);
    const struct result *met = simulation(config_of(ON_EIGHT_SERVERS, 1, "'seed': 1"), NULL);
    assert_exactly(missed->summary.peak_dirty_blocks, met->summary.peak_dirty_blocks);
}

/* Seven blocks in eight have their shard elsewhere, and each of those takes two messages. */
TEST_EACH(each_block_pays_for_its_messages_whatever_the_minimum_run, 2)
{
    const struct result *result =
        simulation(config_of(ON_EIGHT_SERVERS, _i + 1, "'cpu': {'round_trip': '100us'}"), NULL);
    assert_near(result->stage_ns[WORK_BACKGROUND][STAGE_NETWORK], 4096 * 7 / 8.0 * 2 * 100e3, 0.03);
}

static const char *const variants[] = {
    "'scheme': 'dedis', 'dedis': {'servers': 2, 'bloom_filter': '1KiB', 'write_threshold': 9}",
    "'scheme': 'hpdedup', 'hpdedup': {'policy': 'arc', 'buffer': '1MiB', 'threshold': 1}, "
    "'metadata': {'cache': '64KiB', 'device': 'sata-ssd'}",
    "'scheme': 'hiods'",
};

/* Two clones of 8,192 distinct blocks with half in common hold 1.5 times as many. */
TEST_EACH(clones_overlap_as_much_as_is_asked, COUNT_OF(variants))
{
    const struct summary *summary =
        &simulation(config_of("{%s, 'workload': {'content': 'unique', 'access': 'sequential', "
                              "'span': '32MiB', 'phases': [{'write': '32MiB'}]}, "
                              "'streams': [{'copies': 2, 'overlap': 0.5}]}",
                              variants[_i]),
                    NULL)
             ->summary;
    assert_exactly(summary->logical_blocks, 2 * 8192);
    assert_near(summary->physical_blocks, 1.5 * 8192, 0.015);
}

TEST(a_stream_keeps_to_its_start_and_stop_and_has_its_own_results)
{
    output_of("seq 0 99 | awk '{printf \"%%d000000000 1 p %%d 8 W 0 0 %%032d\\n\", $1, 8 * $1, $1}'"
              "> t");
    write_file("c.json", json("{'streams': [{'name': 'all', 'trace': 't'},"
                              "{'name': 'part', 'trace': 't', 'start': '10s', 'stop': '29.5s'}]}"));
    output_of("hiods-sim c.json --check");
    ck_assert_str_eq(stored("SELECT group_concat(name || ' ' || blocks_written) FROM streams"),
                     "all 100,part 20");
}

/* Plug-ins and a program as their authors built them against version 2 of the public headers. The
 * archive has those headers and the examples of that release, and never changes. */
#include "tests/support/inputs.h"

#define UNPACK "tar -xf $ROOT/tests/released/interface-2.tar.gz;"

static void build_plugin(const char *name)
{
    output_of(UNPACK "cc -shared -fPIC -Iinclude -o p.so examples/%s.c", name);
}

/* Two writes of the same four contents are shared. A lone block of one of them is too short to be.
 */
TEST(a_scheme_of_version_2_runs_unchanged)
{
    const char *trace = "";
    for (uint64_t block = 0; block < 8; block++)
        trace = format("%s%s", trace, fiu_line(1000 * (int)(block / 4), 'W', block, block % 4));
    write_file("t", format("%s%s", trace, fiu_line(2000, 'W', 20, 0)));
    write_file("c.json", json("{'scheme': 'large-only'}"));
    build_plugin("large_only");
    const json_t *run = json_of("hiods-sim c.json t --plugin p.so --check --json");
    assert_exactly(number_in(run, "duplicate_blocks_inline"), 4);
    assert_exactly(number_in(run, "physical_blocks"), 5);
}

/* Three writes of one content arrive together. The first does not wait, and is served inline. The
 * others wait behind it, so they are served offline, and the background job merges them. */
TEST(a_controller_of_version_2_runs_unchanged)
{
    write_file("t", format("%s%s%s", fiu_line(0, 'W', 0, 7), fiu_line(0, 'W', 10, 7),
                           fiu_line(0, 'W', 20, 7)));
    write_file("c.json", json("{'scheme': 'hiods', 'controller': {'policy': 'queue-delay', "
                              "'queue_delay.wait': '5us'}, " ROUND_COSTS "}"));
    build_plugin("queue_delay");
    const json_t *run = json_of("hiods-sim c.json t --plugin p.so --check --json");
    assert_exactly(number_in(run, "duplicate_blocks_inline"), 0);
    assert_exactly(number_in(run, "duplicate_blocks_offline"), 2);
    assert_exactly(number_in(run, "physical_blocks"), 1);
}

/* The program is told a run's events, and must come to the switches that the run stored. */
TEST(a_program_for_version_1_of_the_control_library_runs_unchanged)
{
    const char *decided = output_of(
        UNPACK "build=$(dirname $(which hiods-sim));"
               "cc -Iinclude -o replay examples/replay_log.c $build/libhiods-control.so.1;"
               "hiods-sim $ROOT/configs/example.json --set workload.phases.1.write=256MiB "
               "--log-controller log > /dev/null;"
               "LD_LIBRARY_PATH=$build ./replay < log | grep '[^|]$' | cut -d'|' -f1,2,4");
    assert_contains(decided, "offline");
    ck_assert_str_eq(decided, output_of("sqlite3 results/results.db \"SELECT format('%%.3f', t_s), "
                                        "mode, reason FROM switches\""));
}

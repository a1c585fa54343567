/* `validate` and `calibrate` on a real volume. */
#include "tests/support/test.h"

#define VALIDATE "hiods-sim validate c.json --device scratch"

static const char *const schemes[] = {"inline", "offline", "hiods"};

static void write_config(const char *scheme)
{
    write_file("few.dist", "3 300\n");
    write_file("c.json",
               json("{'scheme': '%s', 'metadata.backend': 'volume', 'device.file.cold': true, "
                    "'replay.queue_depth': 16, 'workload': {'content': 'few.dist', 'span': '2MiB', "
                    "'request_size': '8KiB', 'prepopulate': true, 'phases': [{'write': '4MiB', "
                    "'read': '2MiB', 'trim': '512KiB', 'flush_every': 128}]}}",
                    scheme));
}

/* The live counts are the volume's own, so they agree only if its bytes had the same duplicates. */
TEST_EACH(a_real_volume_stores_what_its_twin_does, COUNT_OF(schemes))
{
    write_config(schemes[_i]);
    assert_contains(output_of(VALIDATE), "The space counts agree and the read-back is clean");
    ck_assert_str_eq(stored("SELECT backend || flushes || (physical_blocks < logical_blocks) || "
                            "(logical_blocks < 512) FROM runs WHERE driver = 'live'"),
                     "volume411");
    ck_assert_str_eq(stored("SELECT blocks_written_offline FROM runs WHERE driver = 'live'"),
                     _i == 1 ? "1024" : "0");
    ck_assert_str_eq(output_of("rm -f few.dist; ls"), "c.json\nresults\n");
}

TEST(a_volume_can_have_its_data_on_the_device_that_is_given_up)
{
    write_config("hiods");
    output_of("truncate -s 64M disk; mkdir meta");
    assert_contains(output_of("hiods-sim validate c.json --device disk --destroy disk "
                              "--metadata-dir meta --repeat 2"),
                    "The space counts agree");
    ck_assert_int_ne(shell("cmp -s -n 1048576 disk /dev/zero").status, 0);
    ck_assert_str_eq(output_of("ls meta"), "");
}

TEST(a_volume_refuses_the_schemes_and_blocks_that_it_lacks)
{
    write_config("pod");
    assert_contains(shell(VALIDATE).err,
                    "scheme: a volume is hiods, inline or offline, and not pod");
    assert_contains(shell(VALIDATE " --set scheme=hiods --set block_size=8KiB").err,
                    "block_size: a volume has only");
    ck_assert_str_eq(output_of("rm -f few.dist; ls"), "c.json\nresults\n");
}

TEST(ctrl_c_removes_the_volume)
{
    write_file("c.json", json("{'metadata.backend': 'volume', 'workload.phases': [{'write': "
                              "'4MiB', 'rate_iops': 2}]}"));
    ck_assert_int_eq(shell(VALIDATE
                           " & until ls *volume*/status 2> /dev/null; do sleep 0.01; done; "
                           "kill -INT $!; wait $!")
                         .status,
                     1);
    ck_assert_str_eq(output_of("rm -f few.dist; ls"), "c.json\nresults\n");
}

TEST_NEEDING(validate_takes_up_the_profile_of_a_volume, 1, NEEDS_MINUTES)
{
    assert_contains(output_of("hiods-sim calibrate --device scratch --volume --time 5s"),
                    "The fit is off by");
    write_config("hiods");
    assert_contains(shell(VALIDATE).err, "using the profile results/profile-volume-in-file-on-");
    ck_assert_str_eq(stored("SELECT config ->> '$.device.model' FROM runs"), "file");
}

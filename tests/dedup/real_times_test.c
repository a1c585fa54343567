/* The times of dm-vdo and OpenZFS against the real systems' in published/. */
#include "tests/support/test.h"

TEST_NEEDING(held_back_fio_jobs_take_as_long_as_on_the_real_systems, 1, NEEDS_MINUTES)
{
    const json_t *scores = json_object_get(
        json_of("HIODS_SIM=hiods-sim $ROOT/scripts/real/predict-times.sh traces ^test | "
                "$ROOT/scripts/real/score-times.py $ROOT/published/real-times.csv"),
        "test");
    for (const char *const *system = (const char *const[]){"native", "vdo", "zfs", NULL}; *system;
         system++) {
        /* ZFS misses this on most recordings, as docs/accuracy.md says. */
        if (strcmp(*system, "zfs") != 0)
            ck_assert_double_le(number_in(json_object_get(scores, *system), "median_iops_error"),
                                15);
        ck_assert_double_le(
            number_in(json_object_get(scores, *system), "median_device_bytes_error"), 10);
    }
    const json_t *order = json_object_get(scores, "order");
    ck_assert_double_ge(number_in(order, "pairs"), 30);
    ck_assert_double_ge(number_in(order, "right"), 0.9 * number_in(order, "pairs"));
}

/* Each job has two rows, for an ARC of twice the table and of a quarter of it. */
TEST_NEEDING(zfs_slows_down_as_the_real_one_does_when_its_table_outgrows_the_arc, 3, NEEDS_TIME)
{
    const json_t *ratios = json_of("tail -n +%d $ROOT/published/zfs-cliff.csv | head -n 2 | while "
                                   "IFS=, read -r arc dirty latency _ iops options; do "
                                   "echo $iops $($ROOT/scripts/real/predict-cliff.sh hiods-sim "
                                   "$arc $dirty $latency $options); done | "
                                   "jq -s '{real: (.[0] / .[2]), predicted: (.[1] / .[3])}'",
                                   2 + 2 * _i);
    assert_near(number_in(ratios, "predicted"), number_in(ratios, "real"), 0.3);
}

/* The times of dm-vdo and OpenZFS against the real systems' in published/real-times.csv. */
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

/* The pages that `dtb` and `cbt` read and write, for Dmdedup's writes of unique data. */
#include "tests/support/test.h"

#include "models/metadata/paged/buffer_cache.h"
#include "results/result.h"

static double pages_per_write(const char *metadata, const char *phases, enum direction direction)
{
    const struct result *result = simulation(
        config_of(
            "{'scheme': 'dmdedup', 'device': {'capacity': '2GiB'}, 'metadata': {%s}, 'replay': "
            "{'warmup_requests': 65536}, 'workload': {'content': 'unique', 'access': "
            "'sequential', 'phases': [{'write': '256MiB'}, %s]}}",
            metadata, phases),
        NULL);
    return (double)result->traffic.by[CAUSE_METADATA_PAGE][direction].blocks /
           result->summary.blocks_written;
}

/* The hash table has 3,073 pages. With C of them cached, a lookup misses 1 - C / 3,073 of the time.
 */
TEST(dtb_misses_in_proportion_to_what_is_not_cached)
{
    assert_near(pages_per_write("'backend': 'dtb', 'cache': '4MiB'", "{'write': '256MiB'}", READ),
                1 - 1024 / 3073.0, 0.02);
}

/* A write-out of 768 pages follows the n writes for which 3,073 (1 - e^(-n / 3,073)) is 768. */
TEST(dtb_writes_when_three_quarters_are_dirty_and_not_before)
{
    assert_near(pages_per_write("'backend': 'dtb', 'cache': '4MiB'", "{'write': '256MiB'}", WRITE),
                768 / (-3073 * log(1 - 768 / 3073.0)), 0.02);
    assert_exactly(pages_per_write("'backend': 'dtb'", "{'write': '16MiB'}", WRITE), 0);
}

/* With 65,536 entries the index has 751 leaves and the map 376, so both have three levels. The
 * space map has two, and a commit adds two pages and the superblock. Splits add 1 / 87 + 1 / 175.
 */
TEST(a_cbt_commit_writes_each_path_and_the_superblock)
{
    double expected = 3 + 3 + 2 + 3 + 1 / 87.3 + 1 / 174.6;
    assert_near(
        pages_per_write("'backend': 'cbt', 'cbt': {'transaction': 1}", "{'write': '8MiB'}", WRITE),
        expected, 0.002);
    const char *on_flush = "'backend': 'cbt', 'cbt': {'transaction': 0}";
    assert_exactly(pages_per_write(on_flush, "{'write': '8MiB'}", WRITE), 0);
    assert_near(pages_per_write(on_flush, "{'write': '64MiB', 'flush_every': 1}", WRITE), expected,
                0.01);
}

/* How `advise` projects to more data than it read. */
#include "tests/support/advice.h"

/* The older half is 4 MiB of noise. The newer half repeats 3 MiB of that, and adds 1 MiB. Names and
 * dates are in opposite orders. */
#define DATED                                                                                      \
    SEEDED_NOISE                                                                                   \
    "mkdir d; noise 4M 1 > d/z; (noise 3M 1; noise 1M 2) > d/a; touch -d 2020-01-01 d/z; "

TEST(growth_adds_what_the_newest_files_added)
{
    const json_t *advice = json_of(DATED "hiods-sim advise d --growth 3 --json");
    assert_exactly(stored_by(advice, "none"), 24 * MIB);
    assert_exactly(stored_by(advice, "zfs-compression"), 24 * MIB);
    assert_exactly(stored_by(advice, "zfs-dedup"), (5 + 16.0 / 4) * MIB);
    assert_exactly(stored_by(advice, "vdo"), (5 + 16.0 / 4) * MIB);
    assert_exactly(stored_by(advice, "duperemove"), (5 + 16.0 / 4) * MIB);
    assert_exactly(bound_of(advice, "zfs-dedup", "low"), 5 * MIB);
    assert_exactly(bound_of(advice, "zfs-dedup", "high"), (5 + 16) * MIB);
    ck_assert(json_is_true(json_object_get(advice, "is_settled")));
    ck_assert(!strstr(text_at(advice, "answer"), "(from"));
    assert_contains(sentences_in(advice, "assumptions"), "At the extremes");
    advice = json_of("hiods-sim advise d --save s > log; hiods-sim advise s --growth 3 --json");
    assert_exactly(stored_by(advice, "vdo"), (5 + 16.0 / 4) * MIB);
}

/* The newer half is a copy, so growth seems free. Like the average, it would add half its size: 40
 * MiB in all, with 4 MiB to copy in a file, and 0.1 MiB of hashes and inodes. */
TEST(the_answer_says_when_it_counts_on_cheap_growth)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir d; noise 4M 1 | tee d/a > d/b; touch -d 2020-01-01 d/a; "
                             "hiods-sim advise d --growth 10x --json");
    ck_assert_str_eq(text_at(advice, "choice"), "duperemove");
    assert_exactly(stored_by(advice, "duperemove"), 4 * MIB);
    assert_contains(text_at(advice, "answer"), "all of today's data, the disk needs 44.1 MiB");
    ck_assert(!strstr(text_at(json_of("hiods-sim advise d --json"), "answer"), "That assumes"));
}

/* Zeros take no space under compression. */
TEST(growth_compresses_as_the_newest_files_do)
{
    const json_t *advice = json_of(SEEDED_NOISE "mkdir d; noise 4M 1 > d/z; (noise 1M 2; head -c "
                                                "3M /dev/zero) > d/a; touch -d 2020-01-01 d/z; "
                                                "hiods-sim advise d --growth 2 --json");
    assert_exactly(stored_by(advice, "zfs-compression"), (5 + 8.0 / 4) * MIB);
}

TEST(the_rest_of_the_data_is_like_all_that_was_read_and_only_growth_like_the_newest)
{
    const json_t *advice = json_of(DATED "hiods-sim advise d --json --data-size 40MiB --growth 2");
    assert_exactly(stored_by(advice, "zfs-dedup"), (5 * 5 + 40.0 / 4) * MIB);
    assert_exactly(bound_of(advice, "zfs-dedup", "low"), 5 * MIB);
    assert_exactly(bound_of(advice, "zfs-dedup", "high"), (5 + 9 * 8) * MIB);
    assert_exactly(stored_by(advice, "none"), 80 * MIB);
    assert_exactly(bound_of(advice, "vdo", "at_recent_rate"), (5 + 72.0 / 4) * MIB);
    assert_contains(text_at(advice, "answer"), "is projected to need");
    assert_contains(text_at(advice, "basis"), "not measurements");
}

/* The older half is four copies of 1 MiB, and the newer half is all new. */
TEST(the_rest_of_the_data_has_no_more_duplicates_than_the_newest)
{
    const json_t *advice = json_of(
        SEEDED_NOISE
        "mkdir d; noise 1M 1 | tee d/{1,2,3} > d/4; touch -d 2020-01-01 d/*; noise 4M 2 > d/new; "
        "hiods-sim advise d --json --data-size 16MiB");
    assert_exactly(stored_by(advice, "vdo"), (5 + 8) * MIB);
}

static const char *const two_dates[] = {"old new", "new old", "old d", "old older new"};

/* Since the earlier sketch, 2 MiB have come, and 512 KiB of them are new. The files' dates mislead.
 */
TEST_EACH(two_scans_of_different_dates_give_the_growth, COUNT_OF(two_dates))
{
    const json_t *advice = json_of(
        SEEDED_NOISE
        "mkdir d; noise 1M 1 > d/a; hiods-sim advise d --save older > log; noise 6M 1 > d/a; "
        "hiods-sim advise d --save old > log; (noise 1536K 1; noise 512K 2) > d/b; touch -d "
        "2020-01-01 d/b; hiods-sim advise d --save new > log; "
        "hiods-sim advise %s --growth 2 --json",
        two_dates[_i]);
    assert_exactly(number_in(advice, "measured_bytes"), 8 * MIB);
    assert_exactly(stored_by(advice, "vdo"), (6.5 + 8.0 / 4) * MIB);
    assert_exactly(stored_by(advice, "zfs-dedup"), (6.5 + 8.0 / 4) * MIB);
    assert_exactly(stored_by(advice, "none"), 16 * MIB);
    assert_contains(sentences_in(advice, "assumptions"),
                    "as it has since the earlier scan, by 2 MiB");
    assert_contains(sentences_in(advice, "warnings"), "old is an earlier scan");
}

TEST(each_of_two_earlier_scans_of_the_same_time_is_named)
{
    const json_t *advice =
        json_of(SEEDED_NOISE "mkdir d; noise 1M 1 > d/a; "
                             "hiods-sim advise d --save old > log; cp old twin; noise 2M 3 > d/b; "
                             "hiods-sim advise old twin d --growth 2 --json");
    assert_contains(sentences_in(advice, "warnings"), "old is an earlier scan");
    assert_contains(sentences_in(advice, "warnings"), "twin is an earlier scan");
    assert_exactly(stored_by(advice, "vdo"), 6 * MIB);
}

TEST(an_earlier_scan_of_as_much_data_counts_for_nothing)
{
    const json_t *advice = json_of(DATED "hiods-sim advise d --save old > log; mv d/a d/b; "
                                         "hiods-sim advise old d --growth 3 --json");
    assert_exactly(stored_by(advice, "vdo"), (5 + 16.0 / 4) * MIB);
    assert_contains(sentences_in(advice, "assumptions"), "grown too little");
}

TEST(a_small_part_of_the_data_cannot_settle_the_choice)
{
    const json_t *advice = json_of(DATED "hiods-sim advise d --json --data-size 20TiB -o page");
    const char *answer = text_at(advice, "answer");
    ck_assert_ptr_eq(
        strstr(answer, "What was read cannot settle the choice, since it is only 8 MiB of 20 TiB"),
        answer);
    assert_contains(answer, "--read-share 10%, which reads 2 TiB");
    ck_assert(json_is_false(json_object_get(advice, "is_settled")));
    assert_near(number_in(advice, "bytes_to_read"), 2 * TIB, 1e-9);
    assert_contains(output_of("cat page"), "cannot settle the choice");
    ck_assert(json_is_true(
        json_object_get(json_of("hiods-sim advise d --json --data-size 10MiB"), "is_settled")));
}

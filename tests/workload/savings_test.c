/* The one count of savings, against hand calculations. */
#include "tests/support/test.h"

#include "workload/savings.h"

/* Ten blocks are 2 of zeros, 5 of a content that shrinks to a quarter, and 3 of one that does not
 * shrink. */
TEST(each_cause_saves_what_the_one_before_it_left)
{
    struct savings savings = {0};
    struct savings_counter counter = {.most_contents = 100};
    for (uint64_t at = 0; at < 10; at++) {
        uint32_t bytes = at < 2 ? 0 : at < 7 ? 1024 : 4096;
        savings_count_block(&counter, &savings, scramble(bytes), bytes, &(struct error){0});
    }
    savings_counter_release(&counter);
    const double saved[SAVING_CAUSES] = {2, 6, 0.75, 8.75}, left[] = {8, 2, 1.25, 1.25};
    for (enum saving_cause cause = 0; cause < SAVING_CAUSES; cause++) {
        assert_exactly(saving_by(&savings, cause).saved_blocks, saved[cause]);
        assert_exactly(saving_by(&savings, cause).left_blocks, left[cause]);
    }
    assert_exactly(savings_physical_blocks(&savings), 3);
    assert_exactly(savings_compressed_bytes(&savings), 5120);
    assert_exactly(savings.incompressible_blocks, 1);
}

/* A sample of 2,000 to 4,000 contents has a standard error of about 2%. */
TEST(a_count_that_outgrows_its_memory_goes_on_with_a_sample)
{
    struct savings savings = {0};
    struct savings_counter counter = {.most_contents = 4000};
    for (uint64_t at = 0; at < 300000; at++) {
        savings_count_block(&counter, &savings, scramble(at % 100000), 4096, &(struct error){0});
        require(counter.contents.count <= 4000);
    }
    savings_counter_release(&counter);
    assert_near(savings_distinct_blocks(&savings), 100000, 0.06);
}

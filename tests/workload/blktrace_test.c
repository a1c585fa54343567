/* blktrace's binary files, made here from the kernel's header. blkparse is the reference. */
#include "tests/support/inputs.h"

#include <linux/blktrace_api.h>

#define FIGURES                                                                                    \
    "SELECT format('%%d %%d %%d %%d %%d %%.9f', requests, blocks_written, blocks_read, "           \
    "blocks_trimmed, flushes, sim_seconds) FROM runs ORDER BY id DESC"

/* Each processor queues, issues and completes 100 requests of two blocks. Half of them write. */
static void write_processor(uint32_t processor)
{
    static const uint32_t steps[] = {BLK_TA_QUEUE, BLK_TA_ISSUE, BLK_TA_COMPLETE};
    static const uint32_t kinds[] = {BLK_TC_WRITE, BLK_TC_READ, BLK_TC_WRITE | BLK_TC_FUA,
                                     BLK_TC_WRITE | BLK_TC_DISCARD};
    FILE *file = fopen(format("t/sda.blktrace.%u", processor), "w");
    for (uint32_t at = 0; at < 300; at++) {
        struct blk_io_trace event = {
            .magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION,
            .sequence = at + 1,
            .time = 5 * SECOND + (uint64_t)at * MILLISECOND + processor * (uint64_t)MICROSECOND,
            .sector = 16 * (uint64_t)(at / 3 + 100 * processor),
            .bytes = 8192,
            .action = steps[at % 3] | BLK_TC_ACT(kinds[at / 3 % 4] | BLK_TC_FS),
            .pid = 7,
            .device = 8 << 20,
            .cpu = processor};
        fwrite(&event, sizeof event, 1, file);
    }
    ck_assert_int_eq(fclose(file), 0);
}

static const char *figures_of(const char *trace)
{
    output_of("echo {} > c; hiods-sim c %s --set workload.content=unique", trace);
    return stored(FIGURES);
}

TEST(the_processors_files_give_what_blkparse_makes_of_them)
{
    output_of("mkdir t");
    write_processor(0);
    write_processor(1);
    const char *binary = figures_of("t");
    assert_contains(binary, "200 200 100 100 0 0.297");
    output_of("cd t; blkparse -i sda -o ../text -d ../joined");
    ck_assert_str_eq(figures_of("text"), binary);
    ck_assert_str_eq(figures_of("joined"), binary);
}

TEST(a_file_cut_within_an_event_is_read_up_to_it)
{
    output_of("mkdir t");
    write_processor(0);
    assert_contains(shell("head -c 500 t/* > cut; hiods-sim trace stats cut").err,
                    "1 file ends early");
}

TEST(a_command_that_is_passed_through_is_counted_as_left_out)
{
    output_of("mkdir t");
    write_processor(0);
    struct blk_io_trace event = {.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION,
                                 .time = 6 * SECOND,
                                 .bytes = 512,
                                 .action = BLK_TA_ISSUE | BLK_TC_ACT(BLK_TC_PC)};
    FILE *file = fopen("t/sda.blktrace.0", "a");
    ck_assert(file && fwrite(&event, sizeof event, 1, file) == 1 && fclose(file) == 0);
    assert_contains(shell("hiods-sim trace stats t").err, "1 line has no operation");
}

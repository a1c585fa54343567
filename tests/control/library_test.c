/* What libhiods-control does for every controller, and the manual's example of one. */
#include "tests/support/controllers.h"
#include "tests/support/inputs.h"

#include "base/base.h"

#include <locale.h>

static const char *const mistakes[][2] = {
    {"controller.pid.kq=1",
     "controller.pid.kq=1: expected KEY=VALUE, with one of the controllers'"},
    {"controller.pid.kp", "expected KEY=VALUE"},
    {"controller.pid.kp=-1", "expected 0 to 1000000000"},
    {"controller.period=5", "expected a time with its unit"},
    {"controller.policy=best", "expected one of thesis"},
};

TEST_EACH(a_wrong_setting_is_refused_by_name, COUNT_OF(mistakes))
{
    char message[128];
    struct hiods_setup setup = {.settings = (const char *[]){mistakes[_i][0], NULL}};
    ck_assert_ptr_null(hiods_control_create(&setup, message, sizeof message));
    assert_contains(message, mistakes[_i][1]);
}

/* With an error of 1,000 for a second the delay is 5,000 + 150 + 250. A reset forgets the integral,
 * which would otherwise give 5,000 + 300. */
TEST(a_reset_returns_to_the_start_and_numbers_ignore_the_locale)
{
    output_of("localedef -i de_DE -f ISO-8859-1 ./comma");
    setenv("LOCPATH", output_of("printf %%s $PWD"), true);
    ck_assert(setlocale(LC_NUMERIC, "comma"));
    struct driven driven = controller_with("controller.initial_mode=offline");
    setlocale(LC_NUMERIC, "C");
    ck_assert_int_eq(tick(&driven, SECOND, 1000)->delay_ns, 5400);
    ck_assert_int_eq(observe(&driven, (struct hiods_event){.kind = HIODS_RESET})->delay_ns, 0);
    observe(&driven, (struct hiods_event){HIODS_START, .time_ns = 7 * SECOND});
    ck_assert_int_eq(driven.decision->next_tick_ns, 8 * SECOND);
    ck_assert_int_eq(tick(&driven, 8 * SECOND, 1000)->delay_ns, 5400);
}

TEST(the_job_sleeps_when_it_has_no_work_and_for_ever_when_it_is_off)
{
    struct hiods_event asks = {HIODS_ARRIVAL, 5 * SECOND, .work = HIODS_BACKGROUND};
    struct driven driven = controller_with("background.sleep=2s");
    ck_assert_int_eq(driven.decision->not_before_ns, 2 * SECOND);
    ck_assert_int_eq(observe(&driven, asks)->not_before_ns, 7 * SECOND);
    asks.backlog_steps = 1;
    ck_assert_int_eq(observe(&driven, asks)->not_before_ns, 5 * SECOND);
    driven = controller_with("background.mode=off");
    ck_assert_int_eq(observe(&driven, asks)->not_before_ns, HIODS_NEVER);
}

/* Ten equal blocks arrive at once, and gets are free. The first takes 36 us and each inline
 * duplicate 34, so the third has waited 70 us and the fourth 104. That one and the six after it go
 * offline, at 32 us each, and end at 328 us. The job starts 1 ms later. */
TEST(the_example_controller_decides_for_each_write_and_waits_for_quiet)
{
    const char *trace = "";
    for (uint64_t block = 0; block < 10; block++)
        trace = format("%s%s", trace, fiu_line(0, 'W', block, 7));
    write_file("t", trace);
    write_file("c.json", json("{" ROUND_COSTS
                              ", 'metadata.memory.get': 0, 'replay.drain': 'timed', 'controller':"
                              "{'policy': 'queue-delay', 'queue_delay': {'wait': '100us'}}}"));
    const json_t *run = json_of(
        "hiods-sim " EXAMPLE("queue_delay") " c.json t --check --json --log-controller log");
    assert_exactly(number_in(run, "duplicate_blocks_inline"), 2);
    assert_exactly(number_in(run, "duplicate_blocks_offline"), 7);
    ck_assert_str_eq(output_of("awk -F, '$1 == 4 && $6 == 3 {print $10; exit}' log"), "1328000\n");
}

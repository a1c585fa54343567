/* Where and when reports are read must not change what is made of them. */
#include "tests/support/test.h"

#include "engine/reporting.h"
#include "measure/relay.h"

#include <pthread.h>
#include <unistd.h>

struct numbered_report {
    uint8_t kind;
    uint64_t number;
    char padding[1008];
};

struct reading {
    uint64_t read, out_of_order;
    pthread_t thread;
};

/* The reader pauses at first, so that the writer fills every batch and has to wait. */
static void read_numbers(void *context, const char *first, const char *end)
{
    struct reading *reading = context;
    if (reading->read == 0)
        usleep(50000);
    reading->thread = pthread_self();
    for (const struct numbered_report *report = (const void *)first; (const char *)report < end;
         report++)
        reading->out_of_order += report->number != reading->read++;
}

static void add_numbers(struct reports *reports, uint64_t first, uint64_t end)
{
    for (uint64_t number = first; number < end; number++) {
        struct numbered_report *report = report_add(reports, REPORT_TURN, sizeof *report);
        report->number = number;
    }
}

TEST_EACH(every_report_is_read_once_and_in_order, RELAY_AT_ONCE + 1)
{
    enum { REPORTS = 20000, LATE_REPORTS = 100 };
    struct reading reading = {0};
    struct reports *reports =
        relay_create((enum relay_manner)_i, read_numbers, &reading, &(struct error){0});
    add_numbers(reports, 0, REPORTS);
    if (_i == RELAY_AT_ONCE)
        ck_assert_uint_eq(reading.read, REPORTS - 1);
    relay_finish(reports);
    ck_assert_uint_eq(reading.read, REPORTS);
    ck_assert_int_eq(!pthread_equal(reading.thread, pthread_self()), _i == RELAY_ON_THREAD);
    add_numbers(reports, REPORTS, REPORTS + LATE_REPORTS);
    relay_destroy(reports);
    ck_assert_uint_eq(reading.read, REPORTS + LATE_REPORTS);
    ck_assert_uint_eq(reading.out_of_order, 0);
}

static void read_reason(void *reason, const char *first, const char *end)
{
    if (first < end)
        *(const char **)reason =
            format("%s", ((const struct decision_report *)first)->decision.reason);
}

TEST(a_reason_is_read_as_it_was_when_the_controller_gave_it)
{
    char buffer[] = "early";
    const char *reason = NULL;
    struct engine engine = {
        .reports = relay_create(RELAY_IN_BATCHES, read_reason, (void *)&reason, &(struct error){0}),
        .decision = &(struct hiods_decision){.reason = buffer}};
    report_decision(&engine, &(struct hiods_event){0});
    memcpy(buffer, "later", sizeof buffer);
    relay_destroy(engine.reports);
    ck_assert_str_eq(reason, "early");
}

/* With twice as many jobs as runs, each run's meter has a thread of its own. */
TEST(a_meter_on_its_own_thread_stores_the_same_results)
{
    output_of("for jobs in 1 6; do hiods-sim sweep $ROOT/configs/example.json --set "
              "workload.phases.1.write=64MiB --vary scheme=hiods,vdo,zfs -j $jobs --db $jobs.db;"
              "for table in latencies samples stages tail_causes slowest; do sqlite3 $jobs.db "
              "\"SELECT scheme, t.* FROM $table t JOIN runs ON id = run_id\" | cut -d'|' -f1,3- | "
              "sort > $table.$jobs; done; done;"
              "for one in *.1; do test -s $one; cmp $one ${one%%1}6; done");
}

/* No finished run is lost to another program's lock. */
#include "tests/support/test.h"

#include "results/database.h"
#include "results/run_store.h"

/* The reader releases the database only once the run says that it is waiting. */
TEST(a_finished_run_waits_for_a_reader)
{
    output_of("echo {} > c; cp $ROOT/traces/sample.fiu t; hiods-sim c t; mkfifo held done;"
              "sqlite3 results/results.db BEGIN 'SELECT count(*) FROM runs' '.shell echo > held; "
              "cat done' & cat held;"
              "hiods-sim c t 2> err & run=$!; until grep -q 'waiting for another' err; do sleep "
              "0.1; done; echo > done; wait $run");
    ck_assert_str_eq(stored("SELECT count(*) FROM runs"), "2");
}

TEST(a_run_that_cannot_wait_any_longer_is_kept_beside_the_database)
{
    struct error error = {0};
    struct database database, reader;
    const struct result *result =
        simulation(config_of("{'workload.phases': [{'write': '1MiB'}]}"), NULL);
    json_t *study = keep_json(json_pack("[sss]", "uid", "sweep", "{}"));
    ck_assert(database_open(&database, "results/results.db", DATABASE_WRITE, &error) &&
              database_open(&reader, "results/results.db", DATABASE_READ, &error) &&
              sql_script(&reader, "BEGIN; SELECT * FROM runs"));
    database.wait->limit_ns = MILLISECOND;
    ck_assert(!run_store(&database, keep_json(result_to_json(result)), result, study));
    database_close(&reader);
    database_close(&database);
    output_of("%s", strstr(error.message, "hiods-sim merge"));
    ck_assert_str_eq(
        stored("SELECT requests || ' ' || kind FROM runs JOIN studies ON studies.id = study_id"),
        "256 sweep");
}

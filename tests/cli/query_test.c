#include "tests/support/test.h"

static void store_a_run(void)
{
    write_file("c.json",
               json("{'label': '=SUM(A1)', 'workload': {'phases': [{'write': '4MiB'}]}}"));
    output_of("hiods-sim c.json --set controller.pid.kp=0.1234567890123456789 > first.txt");
}

TEST(show_prints_what_the_run_did_and_its_config_runs_again)
{
    store_a_run();
    output_of("hiods-sim show 1 | cmp - first.txt");
    output_of("hiods-sim show latest --config > again.json; hiods-sim again.json");
    ck_assert_str_eq(stored("SELECT count(DISTINCT config || latency_mean_us) FROM runs"), "1");
    ck_assert_uint_eq(json_array_size(json_of("hiods-sim runs --json")), 2);
    assert_exactly(number_in(json_of("hiods-sim show 2 --json"), "blocks_written"), 1024);
}

TEST(a_query_prints_a_table_csv_or_json)
{
    store_a_run();
    const char *sql =
        "\"SELECT id, label, -1.5 AS n, '-x' AS t, 'a,\\\"b' AS q, NULL AS e FROM runs\"";
    ck_assert_str_eq(output_of("hiods-sim query %s", sql), "id  label        n  t   q     e\n"
                                                           " 1  =SUM(A1)  -1.5  -x  a,\"b  -\n");
    ck_assert_str_eq(output_of("hiods-sim query --format csv %s", sql),
                     "id,label,n,t,q,e\n1,\"'=SUM(A1)\",-1.5,\"'-x\",\"a,\"\"b\",\n");
    ck_assert_uint_eq(json_object_size(json_array_get(
                          json_of("hiods-sim query --json 'SELECT id, id FROM runs'"), 0)),
                      2);
}

static const char *const writes[] = {
    "DELETE FROM runs",          "SELECT 1; DELETE FROM runs",
    "DROP TABLE samples",        "PRAGMA user_version = 9",
    "ATTACH 'made' AS other",    "VACUUM INTO 'made'",
    "PRAGMA journal_mode = WAL", "SELEKT",
};

TEST_EACH(a_query_cannot_write, COUNT_OF(writes))
{
    store_a_run();
    const char *before = output_of("cksum results/*");
    ck_assert_int_eq(shell("hiods-sim query \"%s\"", writes[_i]).status, 2);
    ck_assert_str_eq(output_of("cksum results/*; find . -name made"), before);
}

TEST(a_run_that_another_program_deletes_leaves_no_rows_for_the_next)
{
    store_a_run();
    output_of("sqlite3 results/results.db 'DELETE FROM runs'; hiods-sim c.json");
    ck_assert_str_eq(stored("SELECT sum(count) FROM latencies"), "1024");
}

TEST(a_pager_that_stops_reading_does_not_block_a_run)
{
    store_a_run();
    output_of("hiods-sim query --csv 'SELECT * FROM latencies, runs' |"
              "(head -c 1; hiods-sim c.json; cat) > /dev/null");
}

TEST(each_query_in_the_manual_gives_rows)
{
    output_of("hiods-sim sweep $ROOT/configs/example.json $ROOT/traces/sample.fiu --repeat 2 --set "
              "replay.speedup=100 --set controller.period=2ms --vary controller.pid.kp=1,5");
    ck_assert_str_eq(
        output_of("awk '/^```sql/ {file = \"q\" ++n \".sql\"; next} /^```/ {file = \"\"}"
                  "file {print > file}' $ROOT/docs/results.md; for file in q*.sql; do "
                  "hiods-sim query --csv -- \"$(cat $file)\" | sed -n 2p; done | wc -l"),
        "4\n");
}

TEST(the_manual_names_every_table_view_and_column)
{
    store_a_run();
    ck_assert_str_eq(
        output_of("hiods-sim query --csv \"SELECT name FROM sqlite_master WHERE type IN ('table', "
                  "'view') UNION "
                  "SELECT c.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = "
                  "'table'\" | tail -n +2 | while read -r name; do grep -q \"\\`$name\\`\" "
                  "$ROOT/docs/results.md || echo $name; done"),
        "");
}

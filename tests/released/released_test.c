/* Files as each version of their format stored them. They never change.
 *
 * The trace writes content 1 to two blocks, then contents 2 and 3 to another volume, and reads one
 * block. The database holds a sweep of it over `native` and `inline`. */
#include "tests/support/advice.h"

#include "files/signatures.h"

#define HERE "$ROOT/tests/released/"

TEST(a_binary_trace_and_a_profile_of_version_1_are_read)
{
    write_file("c.json", "{}");
    const json_t *run = json_of("hiods-sim c.json " HERE "trace-1.bin --check --json "
                                "--set hardware=" HERE "profile-1.json");
    assert_exactly(number_in(run, "blocks_written"), 4);
    assert_exactly(number_in(run, "blocks_read"), 1);
    assert_exactly(number_in(run, "physical_blocks"), 3);
    ck_assert_str_eq(stored("SELECT config ->> '$.cpu.request' FROM runs"), "7us");
}

/* This recording warms up with 2 equal blocks. It then writes a third of those and 3 blocks of
 * zeros, trims a block of the warm-up, and flushes. */
TEST(a_binary_trace_and_a_database_of_version_2_are_read)
{
    output_of("echo {} > c.json; mkdir results; cp " HERE
              "results-2.db results/results.db; hiods-sim c.json " HERE
              "trace-2.bin --check; hiods-sim report 1");
    ck_assert_str_eq(stored("SELECT group_concat(format('%%d %%d %%d %%d', blocks_written, "
                            "logical_blocks, physical_blocks, flushes > 0)) FROM runs"),
                     "4 5 2 1,4 5 2 1");
}

TEST(a_database_of_version_1_is_read_added_to_and_merged)
{
    output_of("cp " HERE "results-1.db old.db; hiods-sim report --db old.db;"
              "hiods-sim show 2 --config --db old.db > c.json;"
              "hiods-sim c.json " HERE "trace-1.bin --db old.db; hiods-sim merge old.db");
    ck_assert_str_eq(stored("SELECT group_concat(scheme || ' ' || physical_blocks) FROM runs"),
                     "native 4,inline 3,inline 3");
    ck_assert_str_eq(stored("SELECT sum(count) FROM latencies"), "12");
}

TEST(a_database_of_version_1_is_queried_and_merged_without_being_changed)
{
    output_of("cp " HERE "results-1.db old.db; hiods-sim merge old.db");
    assert_contains(
        output_of(
            "hiods-sim query --csv --db old.db 'SELECT scheme, physical_blocks, (SELECT count(*) "
            "FROM ranking) + (SELECT count(*) FROM tuning) FROM sweep ORDER BY point'"),
        "native,4,0\ninline,3,0\n");
    assert_contains(output_of("hiods-sim show --study 1 --db old.db"), "The best is scheme=inline");
    output_of("cmp old.db " HERE "results-1.db");
    ck_assert_str_eq(stored("SELECT count(*) FROM runs WHERE flushes IS NULL"), "2");
}

/* Its server was killed after a flush, so it has a log to replay. In offline mode, 3 blocks were
 * filled with ones, and 1 with twos. */
TEST(a_volume_of_version_1_is_recovered_and_served)
{
    output_of("tar -xf " HERE "volume-1.tar.gz; hiods-sim volume serve v --run 'qemu-io -f raw "
              "-c \"read -P 1 0 12k\" -c \"read -P 0 12k 4k\" -c \"read -P 2 512k 4k\" "
              "-c \"write -P 3 16k 4k\" \"$uri\"'");
    assert_contains(output_of("hiods-sim volume check v"), "sound: 5 addresses");
}

/* Its server was killed. The same blocks are in its log, and 256 of threes at 768 KiB in its pages.
 */
TEST(a_volume_of_version_2_is_recovered_and_served)
{
    output_of(
        "tar -xf " HERE
        "volume-2.tar.gz; hiods-sim volume check v; hiods-sim volume serve v --run 'qemu-io -f raw "
        "-c \"read -P 1 0 12k\" -c \"read -P 0 12k 4k\" -c \"read -P 2 512k 4k\" "
        "-c \"read -P 3 768k 1M\" -c \"write -P 3 16k 4k\" \"$uri\"'");
    assert_contains(output_of("hiods-sim volume check v"), "sound: 261 addresses");
}

/* These are of an image with 2 blocks of ones and 1 of twos. */
TEST(a_binary_trace_and_a_database_of_version_3_and_a_sketch_of_version_1_are_read)
{
    output_of("echo {} > c.json; mkdir results; cp " HERE
              "results-3.db results/results.db; hiods-sim c.json " HERE
              "trace-3.bin --check; hiods-sim report 1");
    ck_assert_str_eq(stored("SELECT group_concat(format('%%d %%d', logical_blocks, "
                            "physical_blocks)) FROM runs"),
                     "3 2,3 2");
    ck_assert_str_eq(
        output_of("xz -dc " HERE
                  "sketch-1.bin.xz > s; hiods-sim advise s --json | jq '.options[0].stored_bytes'"),
        "12288\n");
}

/* It holds a sweep of two repeats in which `native` writes 4 blocks. */
TEST(a_database_of_version_4_is_read)
{
    output_of("mkdir results; cp " HERE "results-4.db results/results.db; hiods-sim report");
    ck_assert_str_eq(
        stored("SELECT group_concat(physical_blocks) FROM runs WHERE write_latency_p99_us > 0"),
        "4,4");
}

/* Migrating adds columns with ALTER TABLE, so tables are compared by their columns and keys. Views
 * and indexes are compared by their text, but for those that a sweep makes for its own axes. */
TEST(a_database_that_took_every_migration_has_the_schema_of_a_new_one)
{
    write_file("schema.sql",
               "WITH s AS (SELECT * FROM sqlite_schema WHERE name NOT GLOB 'sweep*') SELECT name, "
               "(SELECT group_concat(format('%s %s %d %s %d', name, type, \"notnull\", dflt_value, "
               "pk), char(10)) "
               "FROM pragma_table_xinfo(s.name)), (SELECT group_concat(\"table\" || \"from\" || "
               "on_delete) "
               "FROM pragma_foreign_key_list(s.name)), (SELECT wr FROM pragma_table_list(s.name)), "
               "iif(type = 'table', '', sql) FROM s ORDER BY name; PRAGMA user_version;");
    output_of("echo {} > c.json; sqlite3 migrated < " HERE "schema-1.sql; sqlite3 migrated 'PRAGMA "
              "application_id = %d; PRAGMA user_version = 1'; for db in migrated created; do "
              "hiods-sim c.json " HERE
              "trace-1.bin --db $db; sqlite3 $db < schema.sql > $db.txt; done;"
              "grep -q write_latency_p99_us created.txt; diff -w migrated.txt created.txt >&2",
              DATABASE_APPLICATION_ID);
}

/* Each is of a folder with `seq 20000` in two files, of 27 blocks each, and a glob that matched
 * nothing. */
TEST_EACH(sketches_of_versions_2_and_3_and_a_trace_of_version_4_are_read, 3)
{
    static const char *const files[] = {"sketch-2.bin.xz", "sketch-3.bin.xz", "trace-4.bin"};
    const json_t *advice =
        json_of("hiods-sim advise " HERE "%s --set vdo.compression=false --json", files[_i]);
    assert_exactly(stored_by(advice, "none"), 54 * 4096);
    assert_exactly(stored_by(advice, "vdo"), 27 * 4096);
    assert_exactly(number_in(advice, "today_bytes"), 55 * 4096);
    assert_contains(sentences_in(advice, "warnings"), "matched nothing");
}

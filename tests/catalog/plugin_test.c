/* Plug-ins, as their authors build and use them. */
#include "tests/support/test.h"

#define COMPILE "cc -shared -fPIC -I$ROOT/include -xc - -o "
#define RUN "echo {} > c; hiods-sim c $ROOT/traces/sample.fiu --check "

/* Builds p.so from the example scheme, as changed by a sed script. */
static void build_changed(const char *script)
{
    write_file("script", script);
    output_of("sed -f script $ROOT/examples/large_only.c | " COMPILE "p.so");
}

static const char *const faults[][2] = {
    {"s/{HIODS_PLUGIN_VERSION/{7/", "--plugin p.so: it was built for version 7"},
    {"s/{HIODS_PLUGIN_VERSION/{7/; s/hiods_hash(/void later(void); later(); &/",
     "built for version 7"},
    {"s/hiods_hash(/void missing(void); missing(); &/", "undefined symbol: missing"},
    {"s/hiods_plugin hiods_plugin/hiods_plugin other/", "does not define hiods_plugin"},
    {"s/[.]schemes = schemes/0/", "no scheme and no controller"},
    {"s/\"large-only\"/\"VDO\"/", "scheme VDO: the name is taken"},
    {"s/\"large-only\"/\"a,b\"/", "a name must be"},
    {"s/\"large_only.min_blocks/\"seed/", "clashes with the key seed"},
    {"s/\"large_only.min_blocks/\"controller.pid/", "clashes with the key controller.pid.kp"},
    {"s/\"4\"/\"0\"/", "its default is \"0\", but it takes 1 to 65536"},
    {"s/HIODS_INTEGER/HIODS_FILE/", "must be a number, a boolean or a choice"},
    {"/state_size/d", "outside state_size"},
    {"/[.]write =/d", "no write function"},
    {"s/_INLINE/_OFFLINE/", "no step function"},
    {"s/hiods_map(store, address, block/&+99999/",
     "scheme large-only: hiods_map: the block is not allocated"},
    {"s/hiods_write(store, offset/&+1/", "past the request's end"},
    {"s/hiods_release(store, old);/& &/", "hiods_release: the block is not allocated"},
    {"/hiods_release/d", "check failed"},
    {"s/hiods_hash(/hiods_fail(store, \"no luck\"); &/", "scheme large-only: no luck"},
};

TEST_EACH(a_mistake_in_a_plugin_gets_a_clear_error, COUNT_OF(faults))
{
    build_changed(faults[_i][0]);
    struct outcome outcome = shell(RUN "--plugin p.so --set scheme=large-only");
    assert_contains(outcome.err, faults[_i][1]);
    ck_assert(outcome.status == 1 || outcome.status == 2);
}

TEST(a_file_that_is_no_plugin_is_named)
{
    assert_contains(shell(RUN "--plugin c").err, "--plugin c: it cannot be loaded as a plug-in");
    assert_contains(shell(RUN "--plugin none.so").err, "--plugin none.so: No such file");
    output_of("head -c 5000 $(dirname $(which hiods-sim))/large_only.so > cut.so");
    assert_contains(shell(RUN "--plugin cut.so").err, "--plugin cut.so: it is cut short");
}

/* Both points are under the goal in the same samples, and the second run is a little longer. */
TEST(a_sweep_that_misses_the_goal_names_the_faster_of_two_equal_points)
{
    assert_contains(
        output_of("hiods-sim sweep configs/starter.json $ROOT/traces/debian.trace.xz " EXAMPLE(
            "large_only") " --set scheme=large-only --vary large_only.min_blocks=16,1"),
        "The nearest is large_only.min_blocks=1 (");
}

TEST(only_the_command_line_loads_code)
{
    build_changed("$a #include <stdio.h>\n$a __attribute__((constructor)) static void mark(void) { "
                  "fclose(fopen(\"loaded\", \"w\")); }");
    output_of("echo '{\"scheme\": \"large-only\"}' > own; hiods-sim sweep own "
              "$ROOT/traces/sample.fiu --plugin p.so --vary large_only.min_blocks=1,8; rm loaded; "
              "hiods-sim show; hiods-sim report");
    assert_contains(shell("hiods-sim own $ROOT/traces/sample.fiu").err, "scheme: ");
    assert_contains(shell(RUN "--set plugin=p.so").err, "unknown key");
    output_of("test ! -e loaded");
}

TEST(results_are_reused_only_with_the_same_plugin)
{
    const char *sweep = "echo {} > c; hiods-sim sweep c $ROOT/traces/sample.fiu --plugin p.so "
                        "--vary scheme=large-only,inline";
    build_changed("");
    output_of("%s", sweep);
    assert_contains(shell("%s", sweep).err, "2 of 2 points were stored already");
    build_changed("s/>= scheme/> scheme/");
    ck_assert_ptr_null(strstr(shell("%s", sweep).err, "stored already"));
    ck_assert_str_eq(stored("SELECT count(*) FROM runs"), "4");
}

TEST(two_plugins_join_options_compare_and_a_slurm_shard)
{
#define BOTH EXAMPLE("large_only") " " EXAMPLE("queue_delay") " " EXAMPLE("large_only")
    assert_contains(output_of("hiods-sim options " BOTH), "`large-only`");
    assert_contains(output_of("hiods-sim options --schema " BOTH), "queue_delay");
    assert_contains(output_of("echo {} > c; hiods-sim compare c $ROOT/traces/sample.fiu " BOTH),
                    "large-only");
    output_of("SLURM_ARRAY_TASK_ID=1 $ROOT/scripts/slurm/shard.sh hiods-sim . 1 c "
              "$ROOT/traces/sample.fiu --set controller.policy=queue-delay --vary "
              "controller.queue_delay.wait=1us,1ms " BOTH);
}

/* This is HIODS again, but for the block that it reuses in place when a dirty address is rewritten.
 */
static const char hybrid[] =
    "#include <hiods-plugin.h>\n"
    "static void put(void *state, struct hiods_store *store, const struct hiods_request *request) "
    "{\n"
    "  for (uint32_t at = 0; at < request->blocks; at++) {\n"
    "    bool now = request->mode == HIODS_INLINE;\n"
    "    hiods_block old = hiods_lookup(store, request->address + at);\n"
    "    hiods_block block = now ? hiods_share(store, request->contents[at]) : 0;\n"
    "    if (!block) {\n"
    "      hiods_write(store, at, block = hiods_allocate(store, request->contents[at]));\n"
    "      if (now) hiods_index(store, block); else hiods_defer(store, block, request->address + "
    "at);\n"
    "    }\n"
    "    hiods_map(store, request->address + at, block); hiods_release(store, old); "
    "hiods_count(store, 0, 1);\n"
    "  }\n"
    "}\n"
    "static void get(void *state, struct hiods_store *store, const struct hiods_request *request) "
    "{\n"
    "  for (uint32_t at = 0; at < request->blocks; at++) hiods_read(store, at, at % 2);\n"
    "}\n"
    "static void step(void *state, struct hiods_store *store, uint64_t address, hiods_block block) "
    "{\n"
    "  hiods_block same = hiods_share(store, hiods_content_of(store, block));\n"
    "  if (same) hiods_release(store, block); else hiods_index(store, block);\n"
    "  hiods_map(store, address, same ? same : block);\n"
    "}\n"
    "static const char *const counters[] = {\"seen\", 0};\n"
    "static const struct hiods_scheme_type type = {\"hybrid\", .counters = counters, .is_exact = "
    "true,\n"
    "  .timing = HIODS_DEDUPS_AS_CONTROLLED, .write = put, .read = get, .step = step}, *const "
    "all[] = {&type, 0};\n"
    "const struct hiods_plugin hiods_plugin = {HIODS_PLUGIN_VERSION, all};\n";

TEST(a_plugin_can_work_offline_under_a_controller)
{
    write_file("hybrid.c", hybrid);
    const json_t *run = json_of(
        COMPILE "p.so < hybrid.c; echo {} > c; hiods-sim c $ROOT/traces/debian.trace.xz --check "
                "--json --plugin p.so --set scheme=hybrid --set controller.policy=adaptive");
    ck_assert(number_in(run, "duplicate_blocks_inline") > 0 &&
              number_in(run, "duplicate_blocks_offline") > 0);
    assert_exactly(number_in(json_object_get(run, "details"), "seen"),
                   number_in(run, "blocks_written"));
}

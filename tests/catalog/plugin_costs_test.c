/* What a plug-in charges, by hand calculation. */
#include "tests/support/inputs.h"

#include "config/json_file.h"

#define COMPILE "cc -shared -fPIC -I$ROOT/include p.c -o p.so; "

/* Builds the scheme `mine`, which stores each block anew and then runs `after` with that `block`.
 */
static void build_scheme(const char *init, const char *before, const char *after, const char *step)
{
    write_file("p.c", format("#include <hiods-plugin.h>\n"
                             "static void init(void *state, struct hiods_store *store) { %s; }\n"
                             "static void put(void *state, struct hiods_store *store, const struct "
                             "hiods_request *request) {\n"
                             "  uint64_t address = request->address; %s;\n"
                             "  hiods_block old = hiods_lookup(store, address), block = "
                             "hiods_allocate(store, *request->contents);\n"
                             "  hiods_write(store, 0, block); hiods_map(store, address, block); "
                             "hiods_release(store, old); %s; }\n"
                             "static void step(void *state, struct hiods_store *store, uint64_t "
                             "address, hiods_block block) { %s; }\n"
                             "static const struct hiods_scheme_type type = {\"mine\", .counters = "
                             "(const char *const[]){\"order\", 0}, .timing = %s,\n"
                             "  .init = init, .write = put, .step = %s};\n"
                             "const struct hiods_plugin hiods_plugin = {HIODS_PLUGIN_VERSION, "
                             "(const struct hiods_scheme_type *const[]){&type, 0}};\n",
                             init, before, after, step ? step : "",
                             step ? "HIODS_DEDUPS_AS_CONTROLLED" : "HIODS_DEDUPS_INLINE",
                             step ? "step" : "0"));
}

/* Writes the blocks 0, 2, 4 and 6, a millisecond apart. */
static void write_inputs(void)
{
    write_file("t", format("%s%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(1000, 'W', 2, 2),
                           fiu_line(2000, 'W', 4, 3), fiu_line(3000, 'W', 6, 4)));
    write_file("c", json("{" ROUND_COSTS "}"));
}

static const json_t *run_scheme(const char *flags)
{
    write_inputs();
    return json_of(COMPILE "hiods-sim c t --plugin p.so --set scheme=mine --check --json %s",
                   flags);
}

#define LEVELDB                                                                                    \
    "--set metadata.backend=leveldb --set metadata.leveldb.put=100us --set "                       \
    "metadata.leveldb.batch_saving=0.75"

/* A plain write takes 10 us, a get of 1, a put of 2, and 50 on the device. The first of the four
 * also gets free blocks. */
static const struct {
    const char *before, *after, *flags;
    double latency_us;
} charges[] = {
    {"", "", "", 63.25},
    {"hiods_compute(store, 7000)", "", "", 70.25},
    {"hiods_hash_with(store, HIODS_MD5, 2)", "", "--set cpu.hash=sha1", 103.25},
    {"hiods_hash_with(store, HIODS_XXHASH, 1); hiods_hash(store, 1)", "",
     "--set cpu.hash_rate.xxhash=4096MB/s", 84.25},
    {"", "hiods_read_back(store, block)", "", 113.25},
    /* Four puts of 100 us; in a batch of four, the last three take 25 us each. */
    {"", "", LEVELDB, 161},
    {"if (!address) hiods_begin_batch(store)", "if (address == 6) hiods_end_batch(store)", LEVELDB,
     61 + 175 / 4.0},
    /* The batch answers the get of an entry that it holds. */
    {"hiods_begin_batch(store)", "hiods_lookup(store, address); hiods_end_batch(store)", "", 63.25},
    {"", "hiods_begin_batch(store); hiods_lookup(store, address); hiods_end_batch(store)", "",
     64.25},
};

TEST_EACH(a_schemes_charges_add_up, COUNT_OF(charges))
{
    build_scheme("", charges[_i].before, charges[_i].after, NULL);
    assert_near(number_in(run_scheme(charges[_i].flags), "latency_mean_us"), charges[_i].latency_us,
                1e-4);
}

TEST(a_schemes_own_computing_is_an_origin_and_its_hash_rate_is_a_key_in_use)
{
    build_scheme("", "hiods_compute(store, 500000); hiods_hash_with(store, HIODS_SHA1, 1)", "",
                 NULL);
    const json_t *origins = json_object_get(json_object_get(run_scheme(""), "tail"), "origins");
    ck_assert_str_eq(text_at(json_array_get(origins, 0), "origin"), "scheme");
    ck_assert_str_eq(
        shell("hiods-sim c t --plugin p.so --set scheme=mine --set cpu.hash_rate.sha1=1GB/s").err,
        "");
}

TEST(a_flush_sends_an_open_batch_and_one_that_is_never_sent_gets_a_warning)
{
    build_scheme("hiods_begin_batch(store)", "", "", NULL);
    assert_contains(
        json_string_value(json_array_get(json_object_get(run_scheme(""), "warnings"), 0)),
        "left 4 of its 4 batched puts");
    const json_t *run = json_of("hiods-sim c --plugin p.so --set scheme=mine --json --set "
                                "device.nvme.flush_latency=0 --set "
                                "workload.phases='[{\"write\": \"40KiB\", \"flush_every\": 5}]'");
    ck_assert_uint_eq(json_array_size(json_object_get(run, "warnings")), 0);
    assert_near(number_in(run, "flush_latency_mean_us"), 10 + 5 * 2 + 2, 1e-3);
}

TEST(the_job_takes_the_highest_priority_first_and_only_deferred_blocks_count_as_offline)
{
    build_scheme("", "",
                 "if (address) { hiods_defer(store, block, address); hiods_prioritize(store, "
                 "block, address == 4); }",
                 "static uint64_t place = 100; hiods_count(store, 0, place * address); place /= "
                 "10; hiods_read_back(store, block)");
    const json_t *run = run_scheme("");
    assert_exactly(number_in(json_object_get(run, "details"), "order"), 426);
    assert_exactly(number_in(run, "blocks_written_offline"), 3);
    assert_exactly(number_in(run, "blocks_written_inline"), 1);
    ck_assert_str_eq(stored("SELECT operations FROM device_io WHERE cause = 'read_back'"), "3");
    ck_assert_str_eq(stored("SELECT sum(blocks_offline) FROM samples"), "3");
}

TEST(blocks_that_a_warm_up_defers_are_not_counted)
{
    build_scheme("", "", "if (address < 4) hiods_defer(store, block, address)", "");
    assert_exactly(
        number_in(run_scheme("--set replay.warmup_requests=1"), "blocks_written_offline"), 1);
}

TEST(declared_memory_counts_against_the_budget_and_the_store_gets_the_rest)
{
    build_scheme("hiods_declare_memory(store, 1 << 30)", "", "hiods_declare_memory(store, 1)",
                 NULL);
    assert_exactly(
        number_in(run_scheme("--set metadata.memory.size_per_block=0"), "metadata_memory_mib"),
        1024);
#define COMPARE "hiods-sim compare c t --plugin p.so --schemes mine --set metadata.backend=leveldb "
    assert_contains(output_of(COMPARE), "over the memory budget: 1.06 GiB");
    output_of(COMPARE "--set metadata.cache=1.5GiB");
    ck_assert_str_eq(stored("SELECT within_budget || ' ' || round(metadata_memory_mib) FROM "
                            "ranking WHERE study_id = 2"),
                     "1 1536.0");
}

TEST(a_scheme_that_allocates_and_declares_nothing_gets_a_warning)
{
    output_of("sed /hiods_declare_memory/d $ROOT/examples/bloom_filter.c > p.c; " COMPILE);
    assert_contains(shell("hiods-sim configs/starter.json $ROOT/traces/sample.fiu --plugin p.so "
                          "--set scheme=bloom")
                        .err,
                    "declares no memory");
}

static const char *const mistakes[][2] = {
    {"hiods_compute(store, -1)", "hiods_compute: the time must be"},
    {"hiods_hash_with(store, 9, 1)", "there is no such function"},
    {"hiods_prioritize(store, block, 1)", "the block is not deferred"},
    {"hiods_end_batch(store)", "no batch is open"},
    {"hiods_begin_batch(store)", "a batch is open already"},
    {"hiods_read_back(store, 999)", "the block is not allocated"},
    {"hiods_declare_memory(store, -1)", "over an exabyte"},
};

TEST_EACH(a_wrong_charge_gets_a_clear_error, COUNT_OF(mistakes))
{
    build_scheme("", "", mistakes[_i][0], NULL);
    write_inputs();
    assert_contains(shell(COMPILE "hiods-sim c t --plugin p.so --set scheme=mine").err,
                    mistakes[_i][1]);
}

static void build_store(const char *init, const char *serve)
{
    write_inputs();
    write_file("p.c",
               format("#include <hiods-plugin.h>\n"
                      "static void init(void *state, struct hiods_backend *backend) { %s; }\n"
                      "static void serve(void *state, struct hiods_backend *backend, const struct "
                      "hiods_operation *op) { %s; }\n"
                      "static const struct hiods_backend_type type = {\"own\", .counters = (const "
                      "char *const[]){\"misses\", 0}, .init = init, .serve = serve};\n"
                      "const struct hiods_plugin hiods_plugin = {HIODS_PLUGIN_VERSION, .backends = "
                      "(const struct hiods_backend_type *const[]){&type, 0}};\n",
                      init, serve));
}

#define ON_OWN_STORE "c t --plugin p.so --set scheme=inline --set metadata.backend=own "

/* A new block takes 30 us, two misses and three puts, and 50 us on the device. */
TEST(a_store_charges_its_time_its_reads_and_its_peak_of_memory)
{
    build_store("", "hiods_backend_compute(backend, op->verb == HIODS_PUT_NEW ? 3000 : 1000);"
                    "if (op->verb == HIODS_GET_MISS && op->table == HIODS_TABLE_INDEX) { "
                    "hiods_backend_read(backend, 0, 1); hiods_backend_count(backend, 0, 1); "
                    "hiods_backend_append(backend, 8192); }"
                    "hiods_backend_declare_memory(backend, op->key == 4 ? 5 << 20 : 1)");
    const json_t *run = json_of(COMPILE "hiods-sim " ON_OWN_STORE "--json");
    assert_near(number_in(run, "latency_mean_us"), 30 + 2 + 9 + 100 + 50, 1e-4);
    assert_exactly(number_in(run, "metadata_memory_mib"), 5);
    assert_exactly(number_in(json_object_get(run, "details"), "misses"), 4);
    ck_assert_str_eq(
        text_at(json_array_get(json_object_get(json_object_get(run, "tail"), "origins"), 0),
                "origin"),
        "metadata_io");
    ck_assert_str_eq(stored("SELECT blocks FROM device_io WHERE cause = 'metadata_log'"), "8");
    assert_contains(output_of("hiods-sim explain c t --plugin p.so --set scheme=inline"),
                    "It never syncs");
    assert_contains(shell("hiods-sim validate " ON_OWN_STORE "--device scratch").err,
                    "a live run has memory, leveldb or volume, not own");
}

/* Four threads take a write each at once. Each computes for 5 x 100 us under the one lock. */
TEST(a_stores_threads_share_one_lock_and_explain_keeps_its_warnings_to_itself)
{
    build_store("", "hiods_backend_compute(backend, 100000)");
    const json_t *run = json_of(COMPILE "hiods-sim " ON_OWN_STORE
                                        "--json --set cpu.threads=4 --set replay.queue_depth=4");
    assert_near(number_in(run, "sim_seconds"), (30 + 4 * 500 + 50) / 1e6, 1e-3);
    assert_contains(json_string_value(json_array_get(json_object_get(run, "warnings"), 0)),
                    "declares no memory");
    ck_assert_ptr_null(
        strstr(shell("hiods-sim explain c t --plugin p.so").err, "declares no memory"));
}

TEST(a_mistake_in_a_store_gets_a_clear_error)
{
    build_store("hiods_backend_read(backend, 0, 1)", "");
    assert_contains(shell(COMPILE "hiods-sim " ON_OWN_STORE).err,
                    "metadata store own: hiods_backend_read: only serve and sync");
    build_store("", "hiods_backend_write(backend, 0, -1)");
    assert_contains(shell(COMPILE "hiods-sim " ON_OWN_STORE).err, "at most 1 GiB");
    assert_contains(
        shell("sed -i 's/, .serve = serve//' p.c;" COMPILE "hiods-sim " ON_OWN_STORE).err,
        "it has no serve function");
}

#define WRITES                                                                                     \
    "configs/starter.json --set workload.phases='[{\"write\": \"64MiB\"}]' --check --json "

/* With k = 4 probes into m bits, the n-th content is a false positive with a chance of (1 -
 * e^(-kn/m))^k. */
TEST(the_example_filter_changes_no_count_and_errs_as_the_closed_form_says)
{
    const json_t *plain = json_of("hiods-sim " WRITES "--set scheme=inline");
    const json_t *run = json_of(
        "hiods-sim " WRITES EXAMPLE("bloom_filter") " --set scheme=bloom --set bloom.size=4KiB");
    const json_t *details = json_object_get(run, "details");
    double expected = 0,
           added = number_in(details, "gets_spared") + number_in(details, "false_positives");
    for (int before = 0; before < added; before++)
        expected += pow(1 - exp(-4.0 * before / 32768), 4);
    assert_near(number_in(details, "false_positives"), expected, 0.06);
    assert_exactly(number_in(run, "physical_blocks"), number_in(plain, "physical_blocks"));
    assert_near(number_in(run, "metadata_memory_mib") - number_in(plain, "metadata_memory_mib"),
                (4096 + 32.0) / MIB, 1e-6);
}

TEST(the_example_store_reads_only_beyond_its_cache_and_cleans_what_is_overwritten)
{
#define LOG                                                                                        \
    "hiods-sim " WRITES EXAMPLE("log_store") " --set metadata.backend=log --set "                  \
                                             "workload.access=uniform --set workload.span=8MiB "
    const json_t *roomy = json_object_get(json_of(LOG), "details"),
                 *tight = json_object_get(json_of(LOG "--set metadata.cache=64KiB"), "details");
    assert_exactly(number_in(roomy, "log_reads"), 0);
    ck_assert(number_in(tight, "log_reads") > 1000 && number_in(tight, "segments_cleaned") > 0);
}

/* Ten new blocks make thirty entries, which is less than a segment. */
TEST(a_flush_makes_the_example_store_write_its_log)
{
    output_of("hiods-sim configs/flat-out.json " EXAMPLE(
        "log_store") " --set metadata.backend=log --set workload.phases='[{\"write\": \"40KiB\", "
                     "\"flush_every\": 5}]'");
    ck_assert_str_eq(stored("SELECT operations FROM device_io WHERE cause = 'metadata_log'"), "2");
}

/* The job opens a batch between the second write and the third, and never ends it. */
TEST(the_jobs_batch_does_not_take_the_puts_of_requests)
{
    build_scheme("", "", "if (!address) hiods_defer(store, block, address)",
                 "if (!hiods_deferred_blocks(store)) hiods_begin_batch(store); hiods_count(store, "
                 "0, hiods_time_ns(store))");
    const json_t *run = run_scheme("--set background.sleep=1500us");
    assert_exactly(number_in(json_object_get(run, "details"), "order"), 1.5e6);
    assert_near(number_in(run, "latency_mean_us"), 63.25, 1e-4);
}

TEST(explain_speeds_up_what_a_plugin_charges)
{
    build_scheme("", "hiods_compute(store, 900000)", "", NULL);
    run_scheme("");
    const char *answer = output_of("hiods-sim explain c t --plugin p.so --set scheme=mine");
    assert_contains(answer, "the engine's own work matters most");
    assert_contains(answer, "Without the scheme's own computing, p99 would be 6");
    build_store("", "hiods_backend_compute(backend, 150000)");
    assert_contains(output_of(COMPILE "hiods-sim explain " ON_OWN_STORE),
                    "the metadata store matters most");
}

#include "tests/support/inputs.h"

#include "catalog/schema.h"
#include "kernel/random.h"

static const struct {
    const char *text;
    enum dimension dimension;
    double value; /* negative: refused */
} quantities[] = {
    {"64GiB", DIMENSION_BYTES, 68719476736},
    {"250 gb", DIMENSION_BYTES, 250e9},
    {"1.5KiB", DIMENSION_BYTES, 1536},
    {"4096", DIMENSION_BYTES, 4096},
    {"3ms", DIMENSION_TIME, 3e6},
    {"54.6µs", DIMENSION_TIME, 54600},
    {"20MIN", DIMENSION_TIME, 1.2e12},
    {"0", DIMENSION_TIME, 0},
    {"400MB/s", DIMENSION_RATE, 4e8},
    {"3", DIMENSION_TIME, -1},
    {"3ms", DIMENSION_BYTES, -1},
    {"4G", DIMENSION_BYTES, 0x1p32},
    {"20t", DIMENSION_BYTES, 20 * 0x1p40},
    {" 16 Gi ", DIMENSION_BYTES, 0x1p34},
    {"1PB", DIMENSION_BYTES, 1e15},
    {"512 bytes", DIMENSION_BYTES, 512},
    {"1,5T", DIMENSION_BYTES, 1.5 * 0x1p40},
    {"0,125K", DIMENSION_BYTES, 128},
    {"1,500 GB", DIMENSION_BYTES, 1.5e12},
    {"1,048,576", DIMENSION_BYTES, 0x1p20},
    {"400MB", DIMENSION_RATE, 4e8},
    {"100M", DIMENSION_RATE, 100 * 0x1p20},
    {"100M/s", DIMENSION_RATE, 100 * 0x1p20},
    {"100MBps", DIMENSION_RATE, 1e8},
    {"100Mbps", DIMENSION_RATE, 1.25e7},
    {"1Gbit/s", DIMENSION_RATE, 1.25e8},
    {"5m", DIMENSION_TIME, 300e9},
    {"2 hours", DIMENSION_TIME, 7200e9},
    {"4G/s", DIMENSION_BYTES, -1},
    {"1Gbit", DIMENSION_BYTES, -1},
    {"4iB", DIMENSION_BYTES, -1},
    {"4GG", DIMENSION_BYTES, -1},
    {"1,2,3G", DIMENSION_BYTES, -1},
    {"4G,5", DIMENSION_BYTES, -1},
    {"0x10", DIMENSION_BYTES, -1},
    {"5%", DIMENSION_NONE, -1},
    {"nan", DIMENSION_NONE, -1},
    {"1e999", DIMENSION_NONE, -1},
    {"", DIMENSION_NONE, -1},
};

TEST_EACH(quantities_parse_or_are_refused, COUNT_OF(quantities))
{
    double value;
    bool parsed = quantity_parse(quantities[_i].text, quantities[_i].dimension, &value);
    ck_assert(parsed == (quantities[_i].value >= 0));
    if (parsed)
        assert_exactly(value, quantities[_i].value);
}

TEST(exact_text_parses_back_to_the_same_value)
{
    gsl_rng *random = seeded(1);
    for (int step = 0; step < 3000; step++) {
        enum dimension dimension = (enum dimension)(step % 4);
        double value = (double)(random_below(random, 100000) << random_below(random, 36)), parsed;
        value /= dimension == DIMENSION_NONE ? 7 : 1;
        require(quantity_parse(quantity_exact(value, dimension).text, dimension, &parsed));
        require(parsed == value);
    }
    ck_assert_str_eq(quantity_exact(0x1p36, DIMENSION_BYTES).text, "64GiB");
    ck_assert_str_eq(quantity_rounded(1234567, DIMENSION_NONE).text, "1,234,567");
    ck_assert_str_eq(quantity_rounded(1536, DIMENSION_BYTES).text, "1.5 KiB");
}

static const char *const mistakes[][2] = {
    {"{'schem': 'inline'}", "did you mean \"scheme\""},
    {"{'controller': {'kp': 1}}", "did you mean \"controller.pid.kp\""},
    {"{'controller': {'target_iop': 1}}", "did you mean \"controller.target_iops\""},
    {"{'scheme': 'fast'}", "scheme: expected one of native, inline"},
    {"{'controller': {'pid': {'kp': -1}}}", "controller.pid.kp: expected 0 to"},
    {"{'controller': {'period': 3}}", "controller.period: expected a time with its unit"},
    {"{'controller': 5}", "controller: expected an object"},
    {"{'seed': 1.5}", "seed: expected a whole number"},
    {"{'seed': null}", "seed: expected a whole number"},
    {"{'block_size': 3000}", "block_size: expected a power of two"},
    {"{'workload': {'content': 'nowhere'}}", "workload.content: \"nowhere\" is not built in"},
    {"{'workload': {'phases': []}}", "workload.phases: expected a list"},
    {"{'workload': {'phases': [{}, {'wrte': 1}]}}", "item 1: unknown key \"wrte\"; did you mean"},
    {"{'workload': {'phases': [{'read': 'lots'}]}}", "item 0: read: expected a size"},
    {"{'seed': 1,\n 'seed': 2}", "bad.json:2:"},
    {"[]", "expected a JSON object"},
};

TEST_EACH(a_mistake_is_named_by_its_key_or_line, COUNT_OF(mistakes))
{
    struct error error = {0};
    write_file("bad.json", json("%s", mistakes[_i][0]));
    ck_assert(!config_load_file(config_of("{}"), "bad.json", &error));
    ck_assert_int_eq(error.kind, ERROR_INPUT);
    assert_contains(error.message, "bad.json");
    assert_contains(error.message, mistakes[_i][1]);
}

TEST(set_reaches_keys_sections_and_list_items)
{
    struct error error = {0};
    struct config *config = config_of("{'controller': {'target_iops': 9}}");
    ck_assert(config_set(config, "workload.phases", json("[{'write': 1}, {'read': 2}]"), &error));
    ck_assert(config_set(config, "workload.phases.1.read", "2MiB", &error));
    ck_assert(config_set(config, "workload.phases[0].rate_iops", "50", &error));
    ck_assert(config_set(config, "controller.pid", json("{'kd': 7}"), &error));
    ck_assert(config_set(config, "controller.target_iops", "null", &error));
    assert_exactly(config_number(config, "workload.phases.1.read"), 2 * MIB);
    assert_exactly(config_number(config, "workload.phases.0.rate_iops"), 50);
    assert_exactly(config_number(config, "controller.pid.kd"), 7);
    ck_assert(json_is_null(config_value(config, "controller.target_iops")));
    ck_assert(!config_set(config, "workload.phases.2.read", "1", &error));
    assert_contains(error.message, "the list has 2 items");
}

TEST(the_defaults_are_the_constants_of_the_thesis)
{
    static const struct {
        const char *key;
        double value;
    } constants[] = {
        {"controller.pid.kp", 5},           {"controller.pid.ki", 0.15},
        {"controller.pid.kd", 0.25},        {"controller.stress.gap", 3e6},
        {"controller.stress.share", 0.9},   {"controller.stress.recent", 1e9},
        {"controller.to_offline_after", 3}, {"controller.to_inline_after", 3},
        {"background.sleep", 60e9},         {"free_blocks.cache", 16000},
    };
    for (size_t at = 0; at < COUNT_OF(constants); at++)
        assert_exactly(config_number(config_of("{}"), constants[at].key), constants[at].value);
}

TEST(a_resolved_config_loads_back_unchanged)
{
    json_t *first = keep_json(config_resolved(config_of("{'scheme': 'INLINE', 'seed': 4}")));
    const char *text = keep(json_dumps(first, 0), free);
    struct config *again = config_of("{}");
    ck_assert(config_load_text(again, text, "resolved", &(struct error){0}));
    ck_assert(json_equal(first, keep_json(config_resolved(again))));
    ck_assert_str_eq(json_string_value(config_value(again, "scheme")), "inline");
}

TEST(the_config_overrides_its_profile_whichever_comes_first)
{
    struct error error = {0};
    output_of("mkdir folder");
    write_file("folder/fast.json", json("{'cpu': {'request': '7us', 'block': '8us'}}"));
    write_file("folder/run.json", json("{'cpu': {'block': '9us'}, 'hardware': 'fast.json'}"));
    struct config *config = config_of("{}");
    ck_assert(config_load_file(config, "folder/run.json", &error));
    assert_exactly(config_number(config, "cpu.request"), 7000);
    assert_exactly(config_number(config, "cpu.block"), 9000);
    ck_assert(config_set(config, "hardware", "null", &error));
    assert_exactly(config_number(config, "cpu.request"),
                   config_number(config_of("{}"), "cpu.request"));
}

TEST(a_profile_may_hold_only_hardware_of_a_known_version)
{
    struct error error = {0};
    write_file("scheme.json", json("{'scheme': 'native'}"));
    ck_assert(!config_set(config_of("{}"), "hardware", "scheme.json", &error));
    assert_contains(error.message, "scheme: a profile describes hardware");
    error = (struct error){0};
    write_file("newer.json", json("{'profile': {'version': 99}}"));
    ck_assert(!config_set(config_of("{}"), "hardware", "newer.json", &error));
    assert_contains(error.message, "version 99");
}

TEST(every_option_is_declared_once_and_has_help)
{
    json_t *seen = keep_json(json_object());
    const struct hiods_option *option;
    for (size_t table = 0; (option = full_schema(NULL, table)); table++) {
        for (; option->key; option++) {
            ck_assert_msg(option->help && !json_object_get(seen, option->key), "%s", option->key);
            json_object_set_new(seen, option->key, json_true());
        }
    }
}

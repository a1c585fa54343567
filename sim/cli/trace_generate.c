/* hiods-sim trace generate CONFIG */
#include "cli/flags/idle_keys.h"
#include "cli/setup/config.h"
#include "files/gzip_output.h"
#include "files/output.h"
#include "study/simulate.h"
#include "workload/generator/fiu_writer.h"

static const struct flag output_flag = {"output", "FILE",
                                        "write here; a name that ends with .gz is compressed", 'o',
                                        .use = WRITES_FILE};
static const struct flag peak_flag = {
    "peak-iops", "N", .help = "the rate at which a phase with none is written (default 100000)"};

static bool write_trace(const struct arguments *arguments, const struct config *config,
                        struct source *source, struct error *error)
{
    double peak_iops = 100000;
    int64_t block_size = config_general(config).block_size;
    const char *path = argument(arguments, &output_flag, NULL);
    struct output output;
    if (!argument_number(
            arguments, &peak_flag,
            (struct hiods_option){.type = HIODS_REAL, .min = 1, .max = 1e9, .unit = "ops/s"},
            &peak_iops, error))
        return false;
    if (!path)
        return fiu_write(source, block_size, peak_iops, stdout, error);
    return gzip_output_open(&output, path, arguments->inputs, error) &&
           output_close(&output, fiu_write(source, block_size, peak_iops, output.file, error),
                        error);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct config *config = load_config(arguments, error);
    if (config)
        warn_of_idle_workload_keys(arguments, config);
    struct source *source =
        config ? workload_source(&(struct workload){0}, config, NULL, error) : NULL;
    bool ok = source && write_trace(arguments, config, source, error);
    source_destroy(source);
    config_destroy(config);
    return ok;
}

const struct command trace_generate_command = {
    .name = "trace generate",
    .operands = "CONFIG",
    .summary = "Write the config's generated workload as an FIU trace",
    .example = "trace generate my.json -o trace.fiu",
    .least_operands = 1,
    .most_operands = 1,
    .flags = FLAGS(&set_flag, &plugin_flag, &output_flag, &peak_flag),
    .keys = KEYS("workload.*", "streams", "!trace.*_processes", "trace.*", "block_size", "seed"),
    .run = run,
};

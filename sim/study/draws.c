#include "study/draws.h"

#include "catalog/schema.h"
#include "config/profile.h"
#include "kernel/random.h"

#include <fnmatch.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <math.h>

bool option_is_speed(const struct hiods_option *option)
{
    return option->type == HIODS_DURATION || option->type == HIODS_RATE ||
           fnmatch("*@(_iops|.rpm|.plugin_speed.*)", option->key, FNM_EXTMATCH) == 0;
}

bool fitted_error_percent(const struct config *config, double *percent, struct error *error)
{
    const char *name = json_string_value(config_value(config, "hardware"));
    *percent = name ? profile_error_percent(name) : NAN;
    return !isnan(*percent) ||
           fail_input(error, "%s%s records no error of a fit; give a percentage instead",
                      name ? "the hardware profile " : "the default hardware", name ? name : "");
}

/* Timers, such as a cache's interval of write-back, are settings and not measurements. */
static bool is_drawn(const struct config *config, const struct hiods_option *option)
{
    return option_is_speed(option) && profile_may_set(option->key) &&
           fnmatch("host.!(page_*)", option->key, FNM_EXTMATCH) != 0 &&
           !config_is_given(config, option->key) && config_number(config, option->key) > 0;
}

bool draw_hardware(struct config *config, double percent, struct error *error)
{
    double sigma = log1p(percent / 100) / gsl_cdf_ugaussian_Pinv(0.75);
    int64_t seed = config_general(config).seed;
    const struct hiods_option *option;
    for (size_t table = 0; (option = full_schema(NULL, table)); table++) {
        for (; option->key && !error->kind; option++) {
            gsl_rng *random =
                is_drawn(config, option) ? random_stream(seed, option->key, 0, error) : NULL;
            if (!random)
                continue;
            double drawn = config_number(config, option->key) * gsl_ran_lognormal(random, 0, sigma);
            config_set_nearest(config, option->key, round_to_digits(drawn, 4), error);
            gsl_rng_free(random);
        }
    }
    return !error->kind;
}

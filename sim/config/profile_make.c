#include "config/profile_make.h"

#include "config/json_file.h"
#include "config/profile.h"

#include <math.h>

/* A power of two was set and not fitted, so it stays as it is. */
static double rounded(double number)
{
    return frexp(number, &(int){0}) == 0.5 ? number : round_to_digits(number, 3);
}

json_t *profile_make(struct config *config, const char *const *keys, const double *numbers,
                     size_t count, json_t *notes, struct error *error)
{
    json_t *flat = json_pack("{s{si}}", "profile", "version", PROFILE_VERSION);
    bool ok = json_object_update_new(json_object_get(flat, "profile"), notes) == 0;
    for (size_t at = 0; ok && at < count; at++)
        ok = config_set_nearest(config, keys[at], rounded(numbers[at]), error) &&
             json_object_set(flat, keys[at], (json_t *)config_value(config, keys[at])) == 0;
    json_t *profile = ok ? json_nest(flat) : NULL;
    json_decref(flat);
    if (!profile)
        error_set(error, ERROR_RUN, "out of memory");
    return profile;
}

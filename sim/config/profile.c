#include "config/profile.h"

#include "base/base.h"
#include "config/json_file.h"
#include "files/embedded.h"

#include <string.h>

static json_t *read_profile(const char *name, struct error *error)
{
    const char *built_in = embedded_text(PROFILE_BUILT_IN, name);
    return built_in ? json_object_from_text(built_in, name, error)
                    : json_object_from_file(name, error);
}

bool profile_is_for(const char *name, const json_t *identity)
{
    json_t *profile = read_profile(name, &(struct error){0});
    bool same =
        json_equal(json_object_get(json_object_get(profile, "profile"), "device"), identity);
    json_decref(profile);
    return same;
}

double profile_error_percent(const char *name)
{
    json_t *profile = read_profile(name, &(struct error){0});
    double percent = number_at(json_object_get(profile, "profile"), "median_error_percent");
    json_decref(profile);
    return percent;
}

json_t *profile_load(const char *name, struct error *error)
{
    json_t *profile = read_profile(name, error);
    json_int_t version =
        json_integer_value(json_object_get(json_object_get(profile, "profile"), "version"));
    if (version > PROFILE_VERSION) {
        error_set(error, ERROR_INPUT, "%s: version %lld needs a newer hiods-sim", name, version);
        json_decref(profile);
        return NULL;
    }
    json_object_del(profile, "profile");
    return profile;
}

bool profile_may_set(const char *key)
{
    static const char *const sections[] = {"cpu.", "device.", "host.", "metadata."};
    for (size_t at = 0; at < COUNT_OF(sections); at++)
        if (strncmp(key, sections[at], strlen(sections[at])) == 0)
            return true;
    return false;
}

#include "serve/volume_settings.h"

#include "control/in_config.h"

#include <string.h>

bool served_volume_from(struct served_volume *served, const struct config *config,
                        struct error *error)
{
    static const char *const schemes[] = {
        [VOLUME_HIODS] = "hiods", [VOLUME_INLINE] = "inline", [VOLUME_OFFLINE] = "offline"};
    const char *scheme = json_string_value(config_value(config, "scheme"));
    while (strcmp(scheme, schemes[served->scheme]) != 0)
        if (++served->scheme == COUNT_OF(schemes))
            return fail_input(error, "scheme: a volume is hiods, inline or offline, and not %s",
                              scheme);
    served->cache_bytes = config_general(config).metadata_cache_bytes;
    served->target_iops = json_number_value(config_value(config, "controller.target_iops"));
    json_t *texts = json_array();
    config_append_settings(config, controller_options, texts);
    config_append_settings(config, controller_type_of(config)->options, texts);
    assert(json_array_size(texts) < MOST_CONTROLLER_SETTINGS);
    for (size_t at = 0; at < json_array_size(texts); at++)
        snprintf(served->controller[at], sizeof served->controller[at], "%s",
                 json_string_value(json_array_get(texts, at)));
    json_decref(texts);
    return true;
}

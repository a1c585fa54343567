#include "engine/control_setup.h"

#include "base/memory.h"
#include "config/config.h"

#include <stdlib.h>

/* Returns the config's settings for its controller, or NULL. They point into `texts`. */
static const char **settings_of(const struct config *config, json_t *texts, struct error *error)
{
    config_append_settings(config, controller_options, texts);
    config_append_settings(config, controller_type_of(config)->options, texts);
    const char **settings = memory_alloc(json_array_size(texts) + 1, sizeof *settings, error);
    for (size_t at = 0; settings && at < json_array_size(texts); at++)
        settings[at] = json_string_value(json_array_get(texts, at));
    return settings;
}

struct hiods_controller *controller_create(const struct config *config, const struct scheme *scheme,
                                           const struct machine *machine)
{
    json_t *texts = json_array();
    const char **settings = settings_of(config, texts, machine->error);
    struct hiods_setup setup = {
        .settings = settings,
        .threads = machine->threads,
        .capacity_blocks = machine->capacity_blocks,
        .mode_is_fixed = scheme->type->timing != DEDUPS_AS_CONTROLLED,
        .fixed_mode = scheme->mode == MODE_OFFLINE ? HIODS_OFFLINE : HIODS_INLINE,
    };
    struct hiods_controller *controller =
        settings && texts ? controller_start(controller_type_of(config), &setup) : NULL;
    if (!controller)
        error_set(machine->error, ERROR_RUN, "out of memory");
    free(settings);
    json_decref(texts);
    return controller;
}

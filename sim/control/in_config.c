#include "control/in_config.h"

#include "config/plugins.h"

struct controller_options controller_options_of(const struct config *config)
{
    const struct plugins *plugins = config_plugins(config);
    struct controller_options options;
    config_read(config, plugins ? plugins->controller_options : controller_options, &options);
    return options;
}

const struct hiods_controller_type *controller_type_of(const struct config *config)
{
    const struct plugins *plugins = config_plugins(config);
    size_t policy = (size_t)controller_options_of(config).policy;
    return plugins ? plugins->controllers[policy] : built_in_controller(policy);
}

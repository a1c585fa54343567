/* An option's settings, as the real tools and the simulator take them. */
#pragma once

#include "study/advise/advise.h"

/* Returns an array of shell lines. They name a pool `tank`, a volume group `vg` and a folder
 * /mnt/data, and hold none of the user's text. */
json_t *commands_for(const struct option_weighed *option, double factor);
/* Returns an object from config keys to text. duperemove leaves writes alone, as `native` does. */
json_t *simulator_settings_for(const struct option_weighed *option);

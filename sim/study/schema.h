/* Every option table of the program, in the order of the configuration reference. */
#pragma once

#include "config/config.h"

config_schema full_schema;

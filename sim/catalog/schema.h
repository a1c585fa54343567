/* The full schema lists every option table, in the order of the configuration reference. */
#pragma once

#include "config/config.h"

config_schema full_schema;

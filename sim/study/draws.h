/* Draws the hardware's parameters within their errors, so that a study's repeats show how much its
 * results depend on the fit.
 *
 * Each time and rate that the user has not set is multiplied by its own log-normal factor, whose
 * median is 1. A factor depends only on the seed and the key, so every point of a sweep meets the
 * same machines. */
#pragma once

#include "config/config.h"

/* Returns whether the option is a time or a rate. */
bool option_is_speed(const struct hiods_option *option);

/* Gives the median error of the fit behind the config's profile, and fails if it records none. */
bool fitted_error_percent(const struct config *config, double *percent, struct error *error);

/* Half of the factors differ from 1 by less than `percent`. */
bool draw_hardware(struct config *config, double percent, struct error *error);

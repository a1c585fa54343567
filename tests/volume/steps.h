/* Runs a shell script that may use the steps of steps.sh. The first asserts that it succeeds. */
#pragma once

#include "tests/support/test.h"

#define steps(...) output_of(". $ROOT/tests/volume/steps.sh; %s", format(__VA_ARGS__))
#define try_steps(...) shell(". $ROOT/tests/volume/steps.sh; %s", format(__VA_ARGS__))

/* Holds a command line to its command's rules, so that no flag is accepted and then ignored. */
#pragma once

#include "cli/command.h"

/* Fails on a broken rule, and warns of a flag that takes one value and was given two. */
bool check_flag_rules(const struct arguments *arguments, struct error *error);

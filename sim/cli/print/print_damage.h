/* Prints what a check or a repair finds in a volume, and counts it. */
#pragma once

#include "volume/damage.h"

#include <stdio.h>

struct damage_list {
    FILE *out;
    const char *prefix;
    uint64_t faults;
    uint64_t unreadable_bytes;
    uint64_t unplaced; /* The faults that name no addresses. Only the first few are shown. */
    enum damage_kind gravest;
};

/* A listener, whose context is a list. Every range of addresses is shown. */
void print_damage(void *context, const struct damage *damage);
/* Says how many faults were not shown, if any. */
void print_damage_left_out(const struct damage_list *list);

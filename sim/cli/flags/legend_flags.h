/* The flags that choose a figure's schemes and labels. */
#pragma once

#include "cli/command.h"
#include "results/present/legend.h"

extern const struct flag shown_schemes_flag, label_flag;

/* Release the legend even if this fails. */
bool legend_read(const struct arguments *arguments, struct legend *legend, struct error *error);
/* Call this after drawing. It warns of each scheme and each label that no figure had. */
void warn_of_unused_legend(const struct legend *legend);
void legend_release(struct legend *legend);

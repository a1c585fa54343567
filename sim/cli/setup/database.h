/* The database that --db names. */
#pragma once

#include "cli/command.h"
#include "results/database.h"

bool open_database(const struct arguments *arguments, enum database_access access,
                   struct database *database, struct error *error);

/* Writes the path of `name` in the database's folder. */
void beside_database(const struct arguments *arguments, const char *name, char *path, size_t size);

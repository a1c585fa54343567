#include "cli/setup/database.h"

#include "cli/setup/interrupts.h"
#include "files/build_id.h"
#include <string.h>

static void announce_wait(const char *path)
{
    fprintf(stderr, "hiods-sim: waiting for another program to release %s\n", path);
}

bool open_database(const struct arguments *arguments, enum database_access access,
                   struct database *database, struct error *error)
{
    if (!database_open(database, database_path(arguments), access, error))
        return false;
    if (arguments->plugins)
        build_id(database->build, arguments->plugins->hash);
    database->wait->stop = interrupt_flag();
    database->wait->announce = announce_wait;
    return true;
}

void beside_database(const struct arguments *arguments, const char *name, char *path, size_t size)
{
    const char *database = database_path(arguments), *slash = strrchr(database, '/');
    snprintf(path, size, "%.*s%s", slash ? (int)(slash - database) + 1 : 0, database, name);
}

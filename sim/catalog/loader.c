#include "catalog/loader.h"

#include "base/memory.h"
#include "catalog/plugin/backend.h"
#include "catalog/plugin/scheme.h"
#include "catalog/schema.h"
#include "control/controller.h"
#include "files/build_id.h"
#include "files/files.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { LONGEST_NAME = 48, LONGEST_KEY = 100, MOST_SHARED_OPTIONS = 8 };
/* The oldest version that loads, and the first whose struct hiods_plugin has `backends`. */
enum { OLDEST_VERSION = 2, VERSION_OF_BACKENDS = 3 };

/* A table whose first row chooses among the names. */
struct choice {
    struct hiods_option table[MOST_SHARED_OPTIONS];
    const char *names[MOST_TYPES + 1];
    size_t count;
};

struct loaded {
    struct plugins plugins;
    struct choice schemes, controllers, backends;
    struct plugin_scheme_type adapted[MOST_TYPES];
    struct plugin_backend_type adapted_backends[MOST_TYPES];
    size_t table_count;
    void *libraries[3 * MOST_TYPES];
    size_t library_count;
};

static const struct hiods_option *copy_choice(struct choice *choice,
                                              const struct hiods_option *table)
{
    for (size_t at = 0; table[at].key; at++) {
        assert(at + 1 < MOST_SHARED_OPTIONS);
        choice->table[at] = table[at];
    }
    while ((choice->names[choice->count] = option_choice(table, choice->count)))
        choice->count++;
    choice->table[0].choices = choice->names;
    return choice->table;
}

static struct plugins *start_with_built_in(struct error *error)
{
    struct loaded *loaded = memory_alloc(1, sizeof *loaded, error);
    if (!loaded)
        return NULL;
    loaded->plugins.scheme_options = copy_choice(&loaded->schemes, scheme_options);
    loaded->plugins.controller_options = copy_choice(&loaded->controllers, controller_options);
    loaded->plugins.backend_options = copy_choice(&loaded->backends, backend_options);
    for (size_t at = 0; at < MOST_TYPES; at++) {
        loaded->plugins.backends[at] = backend_type_at(at);
        loaded->plugins.schemes[at] = scheme_type_at(at);
        loaded->plugins.controllers[at] = built_in_controller(at);
    }
    return &loaded->plugins;
}

/* Names and keys go into lists, paths and SQL's JSON paths, so they have no punctuation. */
static bool is_word(const char *text, size_t longest, bool may_have_dots)
{
    static const char allowed[] =
        ".abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
    size_t length = text ? strspn(text, allowed + !may_have_dots) : 0;
    return length > 0 && length <= longest && !text[length] && *text != '.' &&
           text[length - 1] != '.' && !strstr(text, "..");
}

static bool add_name(struct choice *choice, const char *name, struct error *error)
{
    if (!is_word(name, LONGEST_NAME, false))
        return fail_input(error, "a name must be 1 to %d letters, digits, - or _", LONGEST_NAME);
    for (size_t at = 0; at < choice->count; at++)
        if (strcasecmp(choice->names[at], name) == 0)
            return fail_input(error, "the name is taken");
    if (choice->count == MOST_TYPES)
        return fail_input(error, "there would be more than the limit of %d", MOST_TYPES);
    choice->names[choice->count++] = name;
    return true;
}

/* A key cannot also be a section that holds other keys. */
static bool keys_clash(const char *one, const char *other)
{
    size_t length = min_u64(strlen(one), strlen(other));
    return strncmp(one, other, length) == 0 && (!one[length] || one[length] == '.') &&
           (!other[length] || other[length] == '.');
}

static bool check_option(const struct plugins *plugins, const struct hiods_option *option,
                         size_t state_size, struct error *error)
{
    size_t size = option->type == HIODS_BOOLEAN  ? sizeof(bool)
                  : option->type == HIODS_CHOICE ? sizeof(int)
                                                 : sizeof(int64_t);
    struct expectation expected;
    if (option->type > HIODS_CHOICE || option->choice || option->built_in || option->items ||
        option->more_items)
        return fail_input(error, "a plug-in's option must be a number, a boolean or a choice");
    if (option->type == HIODS_CHOICE && !option->choices)
        return fail_input(error, "it has no choices");
    if (!option->help)
        return fail_input(error, "it has no help");
    if (option->offset + size > state_size)
        return fail_input(error, "its field lies outside state_size");
    if (option->fallback && !option_parse(option, option->fallback, &(double){0}, &expected))
        return fail_input(error, "its default is \"%s\", but it takes %s", option->fallback,
                          expected.text);
    const struct hiods_option *other;
    for (size_t at = 0; (other = full_schema(plugins, at)); at++)
        for (; other->key && other != option; other++)
            if (keys_clash(option->key, other->key))
                return fail_input(error, "it clashes with the key %s", other->key);
    return true;
}

/* Several types may share one table. */
static bool add_options(struct loaded *loaded, const struct hiods_option *table, size_t state_size,
                        struct error *error)
{
    if (table)
        loaded->plugins.tables[loaded->table_count++] = table;
    for (const struct hiods_option *option = table; option && option->key; option++) {
        if (!is_word(option->key, LONGEST_KEY, true))
            return fail_input(error,
                              "a key must be words of letters, digits, - or _, joined by dots");
        if (!check_option(&loaded->plugins, option, state_size, error))
            return fail_within(error, "%s", option->key);
    }
    return true;
}

static bool check_counters(const char *const *names, struct error *error)
{
    size_t count = 0;
    while (names && names[count])
        count++;
    return count <= MOST_COUNTERS ||
           fail_input(error, "it has more than %d counters", MOST_COUNTERS);
}

static bool add_scheme(struct loaded *loaded, const struct hiods_scheme_type *type,
                       struct error *error)
{
    size_t at = loaded->schemes.count;
    if (!type->write)
        return fail_input(error, "it has no write function");
    if (type->timing != HIODS_DEDUPS_INLINE && !type->step)
        return fail_input(error, "it deduplicates offline, but has no step function");
    if (!check_counters(type->counters, error) || !add_name(&loaded->schemes, type->name, error))
        return false;
    loaded->adapted[at] = plugin_scheme_adapt(type);
    loaded->plugins.schemes[at] = &loaded->adapted[at].type;
    return add_options(loaded, type->options, type->state_size, error);
}

static bool add_controller(struct loaded *loaded, const struct hiods_controller_type *type,
                           struct error *error)
{
    if (!add_name(&loaded->controllers, type->name, error))
        return false;
    loaded->plugins.controllers[loaded->controllers.count - 1] = type;
    for (const char *const *setting = type->starving_settings; setting && *setting; setting++)
        if (!strchr(*setting, '='))
            return fail_input(error, "starving_settings: expected KEY=VALUE, not %s", *setting);
    return add_options(loaded, type->options, type->state_size, error);
}

static bool add_backend(struct loaded *loaded, const struct hiods_backend_type *type,
                        struct error *error)
{
    size_t at = loaded->backends.count;
    if (!type->serve)
        return fail_input(error, "it has no serve function");
    if (!check_counters(type->counters, error) || !add_name(&loaded->backends, type->name, error))
        return false;
    loaded->adapted_backends[at] = plugin_backend_adapt(type);
    loaded->plugins.backends[at] = &loaded->adapted_backends[at].type;
    return add_options(loaded, type->options, type->state_size, error);
}

static size_t type_count(const struct loaded *loaded)
{
    return loaded->schemes.count + loaded->controllers.count + loaded->backends.count;
}

static bool add_types(struct loaded *loaded, const struct hiods_plugin *plugin, struct error *error)
{
    size_t before = type_count(loaded);
    for (const struct hiods_scheme_type *const *type = plugin->schemes; type && *type; type++)
        if (!add_scheme(loaded, *type, error))
            return fail_within(error, "scheme %s", (*type)->name ? (*type)->name : "with no name");
    for (const struct hiods_controller_type *const *type = plugin->controllers; type && *type;
         type++)
        if (!add_controller(loaded, *type, error))
            return fail_within(error, "controller %s",
                               (*type)->name ? (*type)->name : "with no name");
    const struct hiods_backend_type *const *backends =
        plugin->version >= VERSION_OF_BACKENDS ? plugin->backends : NULL;
    for (const struct hiods_backend_type *const *type = backends; type && *type; type++)
        if (!add_backend(loaded, *type, error))
            return fail_within(error, "metadata store %s",
                               (*type)->name ? (*type)->name : "with no name");
    return type_count(loaded) > before ||
           fail_input(error, "it has no scheme and no controller, and no metadata store");
}

static bool check_version(void *library, struct error *error)
{
    const struct hiods_plugin *plugin = dlsym(library, "hiods_plugin");
    if (!plugin)
        return fail_input(error,
                          "it is not a plug-in for hiods-sim: it does not define hiods_plugin");
    return (plugin->version >= OLDEST_VERSION && plugin->version <= HIODS_PLUGIN_VERSION) ||
           fail_input(error,
                      "it was built for version %d of the plug-in interface, and this hiods-sim "
                      "takes versions %d to %d; rebuild it against this hiods-plugin.h",
                      plugin->version, OLDEST_VERSION, HIODS_PLUGIN_VERSION);
}

/* A plug-in of a later version may call functions that this program lacks. Its version is then the
 * better reason to give. */
static void explain_refusal(const char *path, struct error *error)
{
    struct error reason = {0};
    error_set(&reason, ERROR_INPUT, "it cannot be loaded as a plug-in: %s", dlerror());
    void *library = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    if (library) {
        check_version(library, error);
        dlclose(library);
    }
    error_set(error, reason.kind, "%s", reason.message);
}

/* dlopen maps a file that was cut short without a word, and the program then dies of SIGBUS. */
static bool is_cut_short(const char *path)
{
    ElfW(Ehdr) header;
    ElfW(Phdr) segment;
    struct stat status;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    bool is_cut = false, is_elf = fd >= 0 && fstat(fd, &status) == 0 &&
                                  pread(fd, &header, sizeof header, 0) == sizeof header &&
                                  memcmp(header.e_ident, ELFMAG, SELFMAG) == 0 &&
                                  header.e_phentsize == sizeof segment;
    for (size_t at = 0; is_elf && !is_cut && at < header.e_phnum; at++)
        is_cut = pread(fd, &segment, sizeof segment,
                       (off_t)(header.e_phoff + at * sizeof segment)) != sizeof segment ||
                 segment.p_offset + segment.p_filesz > (uint64_t)status.st_size;
    close_if_open(fd);
    return is_cut;
}

static bool load(struct loaded *loaded, const char *given, struct error *error)
{
    /* dlopen would search the system's folders for a bare name. */
    char path[PATH_MAX];
    if (!realpath(given, path))
        return fail_input(error, "%s", strerror(errno));
    if (is_cut_short(path))
        return fail_input(error, "it is cut short; build or copy it again");
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        explain_refusal(path, error);
        return false;
    }
    for (size_t at = 0; at < loaded->library_count; at++)
        if (loaded->libraries[at] == library)
            return dlclose(library) == 0;
    loaded->libraries[loaded->library_count++] = library;
    loaded->plugins.hash += hash_of_file(path); /* The order of the files does not matter. */
    return check_version(library, error) &&
           add_types(loaded, dlsym(library, "hiods_plugin"), error);
}

bool plugins_load(struct plugins **plugins, const char *path, struct error *error)
{
    return (*plugins || (*plugins = start_with_built_in(error))) &&
           (load((struct loaded *)*plugins, path, error) ||
            fail_within(error, "--plugin %s", path));
}

void plugins_unload(struct plugins *plugins)
{
    struct loaded *loaded = (struct loaded *)plugins;
    for (size_t at = 0; loaded && at < loaded->library_count; at++)
        dlclose(loaded->libraries[at]);
    free(loaded);
}

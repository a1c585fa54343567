/* A config file, in JSON or SimDedup's form; a sweep's axis; and a distribution file. */
#include "scripts/fuzz/fuzz.h"

#include "study/axis.h"
#include "workload/content.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *path = file_of(data, size);
    struct config *config = config_copy(defaults(), &(struct error){0});
    config_load_file(config, path, &(struct error){0});
    config_destroy(config);

    static struct axes axes;
    char *text = strndup((const char *)data, size);
    axes = (struct axes){0};
    axes_add(&axes, text, defaults(), &(struct error){0});
    axes_release(&axes);
    free(text);

    struct content content;
    content_load(&content, path, &(struct error){0});
    content_release(&content);
    return 0;
}

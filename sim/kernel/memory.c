#include "kernel/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

void *memory_alloc(size_t count, size_t size, struct error *error)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        error_set(error, ERROR_RUN, "out of memory");
    return memory;
}

bool array_grow(void *items, size_t *capacity, size_t needed, size_t size, struct error *error)
{
    size_t grown = *capacity ? *capacity : 16;
    while (grown < needed)
        grown *= 2;
    void *array;
    memcpy(&array, items, sizeof array);
    array = reallocarray(array, grown, size);
    if (!array)
        return fail_memory(error);
    memcpy(items, &array, sizeof array);
    *capacity = grown;
    return true;
}

static int by_value(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

void sort_words(uint64_t *words, size_t count)
{
    qsort(words, count, sizeof *words, by_value);
}

static void *adopt(void *table, size_t bytes, struct error *error)
{
    if (table == MAP_FAILED) {
        error_set(error, ERROR_RUN, "out of memory for a table of %zu MiB", bytes >> 20);
        return NULL;
    }
    madvise(table, bytes, MADV_HUGEPAGE); /* only advice: a refusal costs speed alone */
    return table;
}

void *table_create(size_t bytes, struct error *error)
{
    return adopt(mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                 bytes, error);
}

void *table_grow(void *table, size_t bytes, size_t new_bytes, struct error *error)
{
    if (!table)
        return table_create(new_bytes, error);
#ifdef __SANITIZE_THREAD__
    /* ThreadSanitizer does not see mremap, and would take a reused address for shared memory. */
    void *grown = table_create(new_bytes, error);
    if (grown) {
        memcpy(grown, table, bytes);
        table_destroy(table, bytes);
    }
    return grown;
#else
    return adopt(mremap(table, bytes, new_bytes, MREMAP_MAYMOVE), new_bytes, error);
#endif
}

void table_destroy(void *table, size_t bytes)
{
    if (table)
        munmap(table, bytes);
}

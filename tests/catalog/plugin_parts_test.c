/* The queue and the batch behind a plug-in's scheme. */
#include "tests/support/inputs.h"

#include "catalog/plugin/batch.h"
#include "catalog/plugin/queue.h"
#include "catalog/plugin/scheme.h"
#include "kernel/random.h"
#include "store/layout.h"

TEST_EACH(the_queue_agrees_with_a_plain_search, 4)
{
    enum { BLOCKS = 40 };
    struct {
        bool is_queued;
        int64_t priority, number;
    } plain[BLOCKS] = {0};
    struct deferral_queue queue = {0};
    gsl_rng *random = seeded(_i + 1);
    for (int64_t turn = 0; turn < 4000; turn++) {
        block_id block = (block_id)random_below(random, BLOCKS), first = BLOCKS;
        if (!plain[block].is_queued) {
            require(queue_add(&queue, block, block, &(struct error){0}));
            plain[block].is_queued = true, plain[block].priority = 0, plain[block].number = turn;
        } else if (random_below(random, 2)) {
            queue_prioritize(&queue, block,
                             plain[block].priority = (int64_t)random_below(random, 5) - 2);
        } else {
            queue_remove(&queue, block);
            plain[block].is_queued = false;
        }
        for (block_id at = 0; at < BLOCKS; at++)
            if (plain[at].is_queued &&
                (first == BLOCKS || plain[at].priority * 10000 - plain[at].number >
                                        plain[first].priority * 10000 - plain[first].number))
                first = at;
        require(first == BLOCKS ? queue.count == 0 : queue.heap->block == first);
    }
    queue_release(&queue);
}

/* The store has not seen the two puts that wait, so an entry five puts old is three puts old to it.
 */
TEST(a_get_does_not_count_the_puts_that_a_batch_holds)
{
    struct plan plan = {0};
    struct put_batch batch = {.is_open = {true}};
    require(plan_reserve(&plan, 8, 1, &(struct error){0}));
    plan_metadata(&plan, TABLE_INDEX, PUT_NEW, 1, 0);
    plan_metadata(&plan, TABLE_INDEX, DELETE, 2, 0);
    plan_metadata(&plan, TABLE_INDEX, GET_HIT, 1, 1);
    plan_metadata(&plan, TABLE_INDEX, GET_HIT, 3, 5);
    plan_metadata(&plan, TABLE_METADATA, GET_HIT, 3, 1);
    require(batch_gather(&batch, BATCH_OF_REQUESTS, &plan, &(struct error){0}));
    ck_assert_uint_eq(plan_metadata_count(&plan), 2);
    ck_assert(plan.metadata[0].age == 3 && plan.metadata[1].age == 1);
    batch_release(&batch);
    plan_release(&plan);
}

static void defer_newest_first(void *state, struct hiods_store *store,
                               const struct hiods_request *request)
{
    (void)state;
    hiods_block block = hiods_allocate(store, *request->contents);
    hiods_defer(store, block, request->address);
    hiods_prioritize(store, block, request->time_ns);
}

static void drop(void *state, struct hiods_store *store, uint64_t address, hiods_block block)
{
    (void)state, (void)address;
    hiods_release(store, block);
}

TEST(a_block_that_is_always_passed_over_does_not_make_the_queue_grow)
{
    struct error error = {0};
    struct config *config = config_of("{}");
    struct plugin_scheme_type adapted = plugin_scheme_adapt(
        &(struct hiods_scheme_type){"mine", .write = defer_newest_first, .step = drop});
    struct scheme *scheme = calloc(1, adapted.type.size);
    *scheme = (struct scheme){&adapted.type,           store_create(config, 100, &error),
                              .error = &error,         .write = adapted.type.write,
                              .job = adapted.type.job, .workers = 1};
    scheme->plan = store_plan(scheme->store);
    require(adapted.type.init(scheme, config, &error));
    for (int64_t turn = 0; turn < 5000; turn++) {
        require(scheme_serve(scheme,
                             &(struct request){.direction = WRITE,
                                               .blocks = 1,
                                               .content = &(struct fingerprint){1, 2}},
                             turn, &error));
        require(turn == 0 || scheme_background(scheme, 0, turn, &error));
    }
    ck_assert_uint_le(scheme->store->dirty.capacity, 1024);
    scheme_destroy(scheme);
}

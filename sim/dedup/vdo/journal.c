#include "dedup/vdo/journal.h"

#define COMMIT_TICKET UINT64_MAX
/* A gate is a number of entries, or with this bit that of a plan. */
#define GATE_OF_PLAN (UINT64_C(1) << 63)

static const struct journal_plan *plan_at(const struct journal *journal, uint64_t number)
{
    return &journal->recent[number % JOURNAL_PLANS];
}

bool journal_plan_is_open(const struct journal *journal, uint32_t number, int64_t now_ns)
{
    uint32_t age = (uint32_t)(journal->plans + 1) - number;
    return age == 0 || (age <= journal->plans - journal->committed_plans &&
                        plan_at(journal, number)->finish_ns > now_ns);
}

void journal_await_plan(const struct journal *journal, uint32_t number,
                        const struct accounts *accounts)
{
    if (number == (uint32_t)journal->plans + 1 ||
        !journal_plan_is_open(journal, number, accounts->now_ns))
        return;
    accounts->plan->buffered_blocks = 0;
    accounts->plan->gate = GATE_OF_PLAN | (journal->plans - (uint32_t)(journal->plans - number));
}

void journal_await_commit(const struct journal *journal, struct plan *plan)
{
    plan->gate = journal->entries;
}

int64_t journal_gate_opens_ns(const struct journal *journal, uint64_t gate)
{
    if (!(gate & GATE_OF_PLAN))
        return gate <= journal->durable_entries ? journal->durable_ns : NEVER;
    uint64_t number = gate & ~GATE_OF_PLAN;
    return number > journal->committed_plans ? plan_at(journal, number)->finish_ns : 0;
}

void journal_end_plan(struct journal *journal, struct plan *plan)
{
    if (journal->entries == plan_at(journal, journal->plans)->entries_end)
        return;
    plan->ticket = ++journal->plans;
    journal->committed_plans += journal->plans - journal->committed_plans == JOURNAL_PLANS;
    journal->recent[journal->plans % JOURNAL_PLANS] =
        (struct journal_plan){journal->entries, NEVER};
}

void journal_plan_done(struct journal *journal, uint64_t ticket, int64_t finish_ns)
{
    if (ticket == COMMIT_TICKET) {
        journal->durable_entries = journal->committed_entries;
        journal->durable_ns = journal->commit_ends_ns = finish_ns;
    } else if (ticket > journal->committed_plans) {
        journal->recent[ticket % JOURNAL_PLANS].finish_ns = finish_ns;
    }
}

int64_t journal_commit_due_ns(const struct journal *journal)
{
    return journal->committed_plans == journal->plans
               ? NEVER
               : max_i64(journal->commit_ends_ns,
                         plan_at(journal, journal->committed_plans + 1)->finish_ns);
}

/* Returns the end of the entries that are ready. The blocks of one write end a moment apart, so an
 * idle journal starts with the first alone. */
static uint64_t take_ready(struct journal *journal, bool takes_all, int64_t now_ns)
{
    const struct journal_plan *oldest = plan_at(journal, journal->committed_plans + 1);
    if (!takes_all && oldest->finish_ns > journal->commit_ends_ns &&
        oldest->entries_end > journal->committed_entries + 1)
        return journal->committed_entries + 1;
    do
        journal->committed_plans++;
    while (journal->committed_plans < journal->plans &&
           (takes_all || plan_at(journal, journal->committed_plans + 1)->finish_ns <= now_ns));
    return plan_at(journal, journal->committed_plans)->entries_end;
}

static void plan_commit(uint64_t first_block, uint64_t last_block, const struct accounts *accounts)
{
    plan_flush(accounts->plan, true);
    plan_next_stage(accounts->plan);
    for (uint64_t block = first_block; block <= last_block; block++)
        account_io(accounts, CAUSE_JOURNAL, WRITE, block, 1);
    accounts->counters[JOURNAL_BLOCKS_WRITTEN] += last_block - first_block + 1;
}

void journal_commit_alone(const struct journal *journal, const struct accounts *accounts)
{
    uint64_t block = (journal->entries - 1) / JOURNAL_BLOCK_ENTRIES;
    accounts->plan->buffered_blocks = 0;
    plan_next_stage(accounts->plan);
    plan_commit(block, block, accounts);
}

bool journal_commit(struct journal *journal, bool takes_all, const struct accounts *accounts)
{
    if (journal->committed_plans == journal->plans)
        return true;
    uint64_t first = journal->committed_entries / JOURNAL_BLOCK_ENTRIES;
    journal->committed_entries = take_ready(journal, takes_all, accounts->now_ns);
    uint64_t last = (journal->committed_entries - 1) / JOURNAL_BLOCK_ENTRIES;
    if (!plan_reserve(accounts->plan, 0, last - first + 2, accounts->error))
        return false;
    plan_commit(first, last, accounts);
    accounts->plan->ticket = COMMIT_TICKET;
    journal->commit_ends_ns = NEVER;
    return true;
}

/* The timing of the recovery journal, and of the writes that are in flight.
 *
 * A write's entries are ready once its data has been written or verified. The journal commits all
 * that is ready whenever no commit is under way. A commit is a flush, so that no entry is durable
 * before its data, and then a write with FUA. A plan waits at its gate for a commit, or for an
 * earlier plan. */
#pragma once

#include "dedup/vdo/accounts.h"

enum { JOURNAL_BLOCK_ENTRIES = 217 };
/* This is more than the target lets in and a deep queue holds. Any plan older counts as ended. */
enum { JOURNAL_PLANS = 8192 };

/* It starts zeroed. Plans with entries are numbered from 1. */
struct journal {
    uint64_t entries, committed_entries;
    uint64_t plans, committed_plans;
    struct journal_plan {
        uint64_t entries_end;
        int64_t finish_ns; /* This is NEVER until it is known, as is the end of a commit. */
    } recent[JOURNAL_PLANS];
    int64_t commit_ends_ns;
    uint64_t durable_entries; /* These are committed by `durable_ns`. */
    int64_t durable_ns;
};

/* Says whether the plan is the one being made, or has I/O in flight. It takes the low 32 bits of
 * the plan's number. */
bool journal_plan_is_open(const struct journal *journal, uint32_t number, int64_t now_ns);
/* If that earlier plan has I/O in flight, the write that is being planned waits for its end. */
void journal_await_plan(const struct journal *journal, uint32_t number,
                        const struct accounts *accounts);

/* Makes the plan wait for the commit of every entry so far. */
void journal_await_commit(const struct journal *journal, struct plan *plan);
int64_t journal_gate_opens_ns(const struct journal *journal, uint64_t gate);

/* Gives the plan a ticket if it has added entries. */
void journal_end_plan(struct journal *journal, struct plan *plan);
void journal_plan_done(struct journal *journal, uint64_t ticket, int64_t finish_ns);

int64_t journal_commit_due_ns(const struct journal *journal);
/* Plans a commit of what is ready, or with `takes_all` of every entry. */
bool journal_commit(struct journal *journal, bool takes_all, const struct accounts *accounts);
/* Adds to a write's own plan the commit of the latest entry, which the write must wait for. */
void journal_commit_alone(const struct journal *journal, const struct accounts *accounts);

/* What records.c keeps as it reads, and records_describe.c then reports. */
#pragma once

#include "workload/trace/arrival_sorter.h"
#include "workload/trace/event_filter.h"
#include "workload/trace/merger.h"
#include "workload/trace/records.h"
#include "workload/trace/tick_spreader.h"
#include "workload/trace/volumes.h"

struct records_options {
    int arrangement;
    const char *volumes;
    int64_t start_ns;
};

struct records {
    struct record_source sequence;
    struct records_options options;
    struct record_source *last_stage; /* This is NULL until the first record is asked for. */
    uint64_t shift_ns, sequence_ns;   /* A part whose clock starts again is shifted to follow on. */
    uint64_t block_size, restarts, absurd_times, partial_trims;
    /* The user said with --set how to make up the content, or its compressed sizes. */
    bool asks_for_content, asks_for_sizes;
    uint64_t seen, given, first_ns, latest_ns;
    const struct record *latest;
    struct parts parts;
    struct volumes volumes;
    uint64_t read_volumes;
    struct file_placer placer; /* It takes the files for which no volume number is left. */
    struct merger *merger;
    struct arrival_sorter *sorter;
    struct event_filter filter;
    struct tick_spreader spreader;
    struct part_reader reader;
};

WITH @study_runs
SELECT 'The tail of latency' AS heading, max(min(low_ns), 1) / 1e3 AS least_us, max(high_ns) / 1e3 AS most_us,
       (SELECT count(*) FROM named) AS series_count, (SELECT count(*) FROM named) AS key_entries,
       max(length(name)) AS key_longest, 4.2 AS tall,
       (SELECT max(requests) FROM named JOIN runs USING (id)) AS most_requests
FROM named JOIN latencies ON run_id = id GROUP BY 1;

WITH @study_runs SELECT line, name, scheme FROM named;

WITH @study_runs,
@tail_rows;

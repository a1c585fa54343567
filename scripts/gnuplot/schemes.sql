SELECT 'Latency against space' AS heading, 4.0 AS tall, count(*) AS key_entries,
       max(length(scheme) + iif(goal_met = 0, 18, 7)) AS key_longest, max(min(latency_p99_us), 0.1) AS least_us,
       max(max(latency_p99_us), 0.1) AS most_us, count(*) AS scheme_count,
       min(mean_saved_percent) AS least_saved, max(mean_saved_percent) AS most_saved
FROM ranking WHERE study_id = ?1 AND latency_p99_us IS NOT NULL GROUP BY study_id;

-- Schemes often save exactly the same, so each has a symbol and a line of the key, not a label.
SELECT mean_saved_percent, max(latency_p99_us, 0.1) AS latency_p99_us,
       scheme || iif(goal_met = 0, ' (misses the goal)', '') || iif(rank = 1 AND goal_met IS NOT 0, ' (best)', '') AS name
FROM ranking WHERE study_id = ?1 AND latency_p99_us IS NOT NULL ORDER BY latency_p99_us DESC;

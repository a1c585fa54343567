SELECT 'Latency against space' AS heading, 4.0 AS tall, count(*) AS key_entries, count(*) AS series_count,
       max(length(shown_as(scheme, scheme)) + iif(goal_met = 0, 18, 7)) AS key_longest,
       max(min(latency_p99_us), 0.1) AS least_us, max(max(latency_p99_us), 0.1) AS most_us,
       min(mean_saved_percent) AS least_saved, max(mean_saved_percent) AS most_saved
FROM ranking WHERE study_id = ?1 AND latency_p99_us IS NOT NULL AND is_shown(scheme) GROUP BY study_id;

-- Schemes often save exactly the same, so each has a symbol and a line of the key, not a label.
SELECT row_number() OVER (ORDER BY latency_p99_us DESC, point) AS line,
       shown_as(scheme, scheme) || iif(goal_met = 0, ' (misses the goal)', '')
           || iif(rank = 1 AND goal_met IS NOT 0 AND within_budget, ' (best)', '') AS name,
       scheme, mean_saved_percent, max(latency_p99_us, 0.1) AS latency_p99_us
FROM ranking WHERE study_id = ?1 AND latency_p99_us IS NOT NULL AND is_shown(scheme) ORDER BY line;

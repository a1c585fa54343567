SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading,
       max(t_s) AS end_s, count(target_iops) AS has_goal, count(background_iops) AS has_job,
       total(mode = 'offline' OR offline_s > 0) AS has_offline, iif(count(background_iops), 5.6, 3.8) AS tall
FROM runs JOIN samples ON run_id = id WHERE id = ?1 GROUP BY id;

-- Means over at most 240 stretches, so that bursts do not fill the picture with ink.
SELECT min(t_s - dt_s) AS from_s, max(t_s) AS to_s,
       sum(samples.iops * dt_s) / sum(dt_s) AS iops, avg(target_iops) AS target_iops,
       sum(background_iops * dt_s) / sum(dt_s) AS background_iops
FROM samples WHERE run_id = ?1
GROUP BY CAST((t_s - dt_s / 2) * 240 / (SELECT max(t_s) FROM samples WHERE run_id = ?1) AS INTEGER);

SELECT from_s, to_s FROM mode_spans WHERE run_id = ?1 AND mode = 'offline';

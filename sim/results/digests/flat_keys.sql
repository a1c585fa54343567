-- The keys of a study that had no effect, and the keys of the PID that had little: they moved no cost by 1%.
-- Any other key had little if all that it moved was the memory, and by less than that.
-- In a grid, that is between runs that differ in the key alone, and otherwise between any runs of a seed.
-- A key is acquitted if further runs have shown it to matter.
WITH acquitted AS (SELECT value FROM studies, json_each(spec, '$.flat.acquitted') WHERE studies.id = ?1),
idle AS MATERIALIZED (SELECT key FROM idle_keys WHERE study_id = ?1),
spread AS (
    SELECT key, count(DISTINCT quote(value)) AS settings,
           max(coalesce(1 - min(shortfall_ops) / max(shortfall_ops), 0),
               coalesce(1 - min(unreclaimed_gib_s) / max(unreclaimed_gib_s), 0),
               coalesce(1 - min(latency_p99_us) / max(latency_p99_us), 0),
               coalesce(1 - min(latency_mean_us) / max(latency_mean_us), 0),
               coalesce(1 - min(mean_physical_blocks) / max(mean_physical_blocks), 0),
               coalesce(1 - 1.0 * min(device_blocks_written) / max(device_blocks_written), 0)) AS share,
           coalesce(1 - min(metadata_memory_mib) / max(metadata_memory_mib), 0) AS memory_share
    FROM studies JOIN runs ON study_id = studies.id, json_each(parameters)
    WHERE studies.id = ?1 AND status = 'done' AND key NOT IN idle
    GROUP BY key, config ->> 'seed', iif(spec ->> 'samples' = 0, json_remove(parameters, '$."' || key || '"'), NULL))
SELECT key, 0 AS has_little FROM idle WHERE key NOT IN acquitted
UNION ALL
SELECT key, 1 FROM spread WHERE key NOT IN acquitted GROUP BY key
HAVING max(settings) > 1
   AND iif(key LIKE 'controller.pid.%', max(share) < 0.01, max(share) = 0 AND max(memory_share) BETWEEN 1e-12 AND 0.01);

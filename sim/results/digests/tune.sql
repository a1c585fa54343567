-- Point 0 is the config as given, and point 1 has the background job starved while offline, which
-- shows the least shortfall that any pace of the job allows. `tuning` ranks the rest.

-- part: facts
WITH tried AS MATERIALIZED (SELECT * FROM tuning WHERE study_id = ?1)
SELECT best.point = 0 AS given_is_best, best.allowed, missed_because,
       tail ->> '$.origins[0].origin' AS origin, tail ->> '$.origins[0].share' AS share,
       space_saved_gib, drain_saved_gib,
       scheme = 'hiods' AND config ->> '$.controller.policy' = 'thesis' AS uses_thesis_controller,
       (SELECT group_concat(key || '=' || iif(type IN ('true', 'false'), type,
                                                  coalesce(config ->> ('$.' || key), value, 'null')), ', ')
        FROM json_each(best.parameters)) AS setting,
       given.unreclaimed_gib_s AS given_gib_s, given.excess AS given_ops,
       best.unreclaimed_gib_s AS best_gib_s, best.excess AS best_ops,
       spec ->> '$.bound.unreclaimed_gib_s' AS estimate_gib_s, spec ->> '$.bound.shortfall_ops' AS estimate_ops
FROM tried best JOIN runs ON runs.id = best.id JOIN studies ON studies.id = ?1, tried given
WHERE best.rank = 1 AND given.point = 0;

-- part: outcome
SELECT column2 AS setting, id AS run, parameters, shortfall_ops, excess AS avoidable_shortfall_ops,
       unreclaimed_gib_s, (SELECT latency_p99_us FROM runs WHERE runs.id = tuning.id) AS latency_p99_us
FROM (VALUES (0, 'as given'), (1, 'tuned')) JOIN tuning ON iif(column1, rank = 1, point = 0)
WHERE study_id = ?1 ORDER BY column1;

-- part: estimate
SELECT spec ->> '$.bound.shortfall_ops' AS shortfall_ops, spec ->> '$.bound.unreclaimed_gib_s' AS unreclaimed_gib_s
FROM studies WHERE id = ?1 AND spec -> 'bound' IS NOT NULL;

-- part: bound
-- hidden: programs know the estimate by this name too.
SELECT spec ->> '$.bound.shortfall_ops' AS shortfall_ops, spec ->> '$.bound.unreclaimed_gib_s' AS unreclaimed_gib_s
FROM studies WHERE id = ?1 AND spec -> 'bound' IS NOT NULL;

-- part: front
SELECT id AS run, parameters, shortfall_ops, unreclaimed_gib_s
FROM (SELECT *, min(rank) FROM tuning WHERE study_id = ?1 AND id IN (SELECT id FROM front WHERE study_id = ?1)
      GROUP BY shortfall_ops, unreclaimed_gib_s)
ORDER BY shortfall_ops;

-- Point 0 is the config as given, and point 1 has the background job starved while offline, which
-- shows the least shortfall that any pace of the job allows. `tuning` ranks the rest.

-- part: answer
WITH tried AS MATERIALIZED (SELECT * FROM tuning WHERE study_id = ?1)
SELECT coalesce(
    (SELECT coalesce((SELECT group_concat(key, ', ') || ' had no effect. ' FROM idle_keys WHERE study_id = ?1), '')
            || iif(best.point = 0, 'Nothing tried is better than the config as given.',
                   iif(best.allowed, 'Best: ', 'Nothing tried keeps to the goal. Nearest: ')
                   || (SELECT group_concat(key || '=' || coalesce(config ->> ('$.' || key), value, 'null'), ', ')
                       FROM json_each(best.parameters))
                   || format('. Unreclaimed space goes from %.6g to %.6g GiB s', given.unreclaimed_gib_s,
                             best.unreclaimed_gib_s)
                   || iif(given.unreclaimed_gib_s > 0,
                          format(' (%+.1f%%)', 100 * (best.unreclaimed_gib_s / given.unreclaimed_gib_s - 1)), '')
                   || format(', and avoidable shortfall from %,d to %,d operations.', round(given.excess),
                             round(best.excess)))
            || coalesce(' It misses the goal: ' || missed_because || '.', '')
            || iif(missed_because IS NOT NULL AND scheme = 'hiods' AND config ->> '$.controller.policy' = 'thesis',
                   ' Try controller.policy=adaptive too.', '')
            || coalesce((SELECT format(' A controller that knew the future would leave about %.3g GiB s, and fall short by about %,d operations',
                                       spec ->> '$.bound.unreclaimed_gib_s', round(spec ->> '$.bound.shortfall_ops'))
                                || iif(spec ->> '$.bound.unreclaimed_gib_s' > 1e-6,
                                       format('; the best run leaves %.2f times as much.',
                                              best.unreclaimed_gib_s / (spec ->> '$.bound.unreclaimed_gib_s')), '.')
                         FROM studies WHERE id = ?1 AND spec -> 'bound' IS NOT NULL), '')
     FROM tried best JOIN runs ON runs.id = best.id, tried given WHERE best.rank = 1 AND given.point = 0),
    'The search did not finish.') AS value;

-- part: outcome
SELECT column2 AS setting, id AS run, parameters, shortfall_ops, excess AS avoidable_shortfall_ops,
       unreclaimed_gib_s
FROM (VALUES (0, 'as given'), (1, 'tuned')) JOIN tuning ON iif(column1, rank = 1, point = 0)
WHERE study_id = ?1 ORDER BY column1;

-- part: bound
SELECT spec ->> '$.bound.shortfall_ops' AS shortfall_ops, spec ->> '$.bound.unreclaimed_gib_s' AS unreclaimed_gib_s
FROM studies WHERE id = ?1 AND spec -> 'bound' IS NOT NULL;

-- part: front
SELECT min(id) AS run, parameters, shortfall_ops, unreclaimed_gib_s FROM front
WHERE study_id = ?1 AND parameters IS NOT NULL
GROUP BY shortfall_ops, unreclaimed_gib_s ORDER BY shortfall_ops;

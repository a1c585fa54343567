SELECT 'Space against the goal' AS heading, max(shortfall_ops) AS most_shortfall,
       EXISTS (SELECT 1 FROM tuning WHERE study_id = ?1) AS is_tuning, spec -> 'bound' IS NOT NULL AS has_bound
FROM runs JOIN studies ON studies.id = study_id
WHERE study_id = ?1 AND kind IN ('sweep', 'tune') AND status = 'done' AND parameters IS NOT NULL
  AND shortfall_ops IS NOT NULL AND unreclaimed_gib_s IS NOT NULL
GROUP BY study_id HAVING max(unreclaimed_gib_s) > 0;

SELECT shortfall_ops, unreclaimed_gib_s FROM runs
WHERE study_id = ?1 AND status = 'done' AND parameters IS NOT NULL;

SELECT shortfall_ops, unreclaimed_gib_s FROM front WHERE study_id = ?1 ORDER BY shortfall_ops;

SELECT shortfall_ops, unreclaimed_gib_s, point = 0 AS given, rank = 1 AS tuned FROM tuning
WHERE study_id = ?1 AND (point = 0 OR rank = 1);

SELECT spec ->> '$.bound.shortfall_ops', spec ->> '$.bound.unreclaimed_gib_s' FROM studies WHERE id = ?1;

SELECT 'Live against simulated: ' || coalesce(label, scheme) AS heading, 6.2 AS tall,
       (SELECT max(t_s) FROM samples JOIN runs ON id = run_id WHERE study_id = ?1) AS end_s
FROM runs WHERE study_id = ?1 AND point = 0 AND linked_uid IS NOT NULL;

SELECT t_s - dt_s AS from_s, dt_s, samples.iops, driver = 'live' AS live
FROM samples JOIN runs ON id = run_id WHERE study_id = ?1 AND point <= 1;

SELECT latency_us, 100 * share AS percent FROM validation_cdf
WHERE study_id = ?1 AND driver = 'live' ORDER BY 1;

SELECT latency_us, 100 * share AS percent FROM validation_cdf
WHERE study_id = ?1 AND driver = 'replay' ORDER BY 1;

SELECT t_s, driver = 'live' AS live FROM switches JOIN runs ON id = run_id
WHERE study_id = ?1 AND point <= 1
UNION ALL SELECT -1, 0 UNION ALL SELECT -1, 1;

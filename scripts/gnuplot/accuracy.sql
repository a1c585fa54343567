SELECT 'Simulated against published: ' || json_extract(spec, '$.paper') AS heading,
       metric, min(min(published), min(simulated)) AS least, max(max(published), max(simulated)) AS most,
       5.2 AS wide, 5.4 AS tall
FROM studies JOIN runs ON study_id = studies.id JOIN comparisons ON run_id = runs.id
WHERE studies.id = ?1 GROUP BY metric ORDER BY min(comparisons.rowid) LIMIT 1;

SELECT published, simulated, role = 'fit' AS fitted
FROM runs JOIN comparisons ON run_id = id
WHERE study_id = ?1 AND metric = (
    SELECT metric FROM runs JOIN comparisons ON run_id = id WHERE study_id = ?1
    ORDER BY comparisons.rowid LIMIT 1);

SELECT 'Simulated over published: ' || (spec ->> 'paper') AS heading, count(*) AS claim_count,
       10.0 AS wide, 1.6 + 0.2 * count(*) AS tall
FROM studies JOIN claims ON study_id = id WHERE id = ?1 AND published > 0 GROUP BY id;

SELECT row_number() OVER (ORDER BY rowid) AS line, max(0.1, min(10, simulated / published)) AS ratio,
       holds, claim, max(0.1, coalesce(low / published, 0.1)) AS low,
       min(10, coalesce(high / published, 10)) AS high
FROM claims WHERE study_id = ?1 AND published > 0;

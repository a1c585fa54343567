-- The view `controller_runs` has a row for each policy in each case. Its columns and the JSON keys that
-- say "bound" hold the estimate for a controller that knows the future.

-- part: runs
-- shown: load hardware backend policy shortfall_ops latency_p99_us unreclaimed_gib_s estimate_gib_s
SELECT id AS run, load, role, hardware, backend, policy, requests, shortfall_ops, avoidable_ops, latency_p99_us,
       iif(policy = 'reference', NULL, unreclaimed_gib_s) AS unreclaimed_gib_s,
       bound_ops AS estimate_ops, bound_gib_s AS estimate_gib_s, bound_ops, bound_gib_s
FROM controller_runs WHERE study_id = ?1 ORDER BY number, id;

-- part: totals
-- The best of the thesis is whichever of its three settings falls short least in each case.
WITH suite AS MATERIALIZED (SELECT * FROM controller_runs WHERE study_id = ?1),
best AS (SELECT * FROM (SELECT *, row_number() OVER (PARTITION BY number ORDER BY shortfall_ops, unreclaimed_gib_s) AS place
                        FROM suite WHERE policy IN ('thesis', 'thesis, 1 ns', 'tuned')) WHERE place = 1)
SELECT policy, sum(shortfall_ops) AS shortfall_ops, sum(avoidable_ops) AS avoidable_ops,
       exp(avg(ln(latency_p99_us))) AS geometric_mean_p99_us,
       iif(policy = 'reference', NULL, sum(unreclaimed_gib_s)) AS unreclaimed_gib_s
FROM (SELECT id, policy, shortfall_ops, avoidable_ops, latency_p99_us, unreclaimed_gib_s FROM suite UNION ALL
      SELECT NULL, 'best of the thesis', shortfall_ops, avoidable_ops, latency_p99_us, unreclaimed_gib_s FROM best)
GROUP BY policy ORDER BY min(id) NULLS LAST;

-- part: losses
-- Adaptive loses where another policy is no worse in shortfall or space, and clearly better in one.
WITH suite AS MATERIALIZED (SELECT * FROM controller_runs WHERE study_id = ?1)
SELECT own.load, own.hardware, own.backend, group_concat(other.policy, ', ') AS beaten_by,
       own.shortfall_ops, min(other.shortfall_ops) AS their_shortfall_ops,
       own.unreclaimed_gib_s, min(other.unreclaimed_gib_s) AS their_unreclaimed_gib_s
FROM suite own JOIN suite other USING (number)
WHERE own.policy = 'adaptive' AND other.policy IN ('inline', 'offline', 'thesis', 'thesis, 1 ns', 'tuned')
  AND other.shortfall_ops <= own.shortfall_ops AND other.unreclaimed_gib_s <= own.unreclaimed_gib_s
  AND (other.shortfall_ops < own.shortfall_ops - 0.001 * own.requests
       OR other.unreclaimed_gib_s < own.unreclaimed_gib_s / 1.05 - 0.001)
GROUP BY number ORDER BY number;

-- part: misses
WITH suite AS MATERIALIZED (SELECT * FROM controller_runs WHERE study_id = ?1)
SELECT own.load, own.role, own.hardware, own.backend,
       iif(own.misses_p99, format('p99 is %.4g us, over %s', own.latency_p99_us, own.target_latency),
           format('%,d operations of avoidable shortfall, where the thesis has %,d',
                  own.avoidable_ops, thesis.avoidable_ops)) AS miss
FROM suite own JOIN suite thesis USING (number)
WHERE thesis.policy = 'thesis'
  AND (own.misses_p99 OR own.policy = 'adaptive'
       AND own.avoidable_ops > max(thesis.avoidable_ops / 10, 0.001 * own.requests))
ORDER BY number;

-- part: score
-- shown: loads cases tenth_of_shortfall meets_p99 space_over_thesis in_cases space_over_best_thesis median_over_bound:median_over_estimate bounded_cases:estimated_cases
-- Ratios of space leave out the cases in which the divisor is under 1 MiB s.
WITH suite AS MATERIALIZED (SELECT * FROM controller_runs WHERE study_id = ?1),
best AS (SELECT * FROM (SELECT *, row_number() OVER (PARTITION BY number ORDER BY shortfall_ops, unreclaimed_gib_s) AS place
                        FROM suite WHERE policy IN ('thesis', 'thesis, 1 ns', 'tuned')) WHERE place = 1),
cases AS (
    SELECT loads.column1 AS loads,
           own.avoidable_ops <= max(thesis.avoidable_ops / 10, 0.001 * own.requests) AS keeps_up,
           NOT bounded.misses_p99 AS meets_p99,
           iif(thesis.unreclaimed_gib_s > 0.001, max(0.001, bounded.unreclaimed_gib_s) / thesis.unreclaimed_gib_s,
               NULL) AS over_thesis,
           iif(tuned.unreclaimed_gib_s > 0.001, max(0.001, own.unreclaimed_gib_s) / tuned.unreclaimed_gib_s,
               NULL) AS over_best_thesis,
           iif(own.bound_gib_s > 0.001, own.unreclaimed_gib_s / own.bound_gib_s, NULL) AS over_bound
    FROM suite own JOIN suite thesis USING (number) JOIN suite bounded USING (number)
    JOIN best tuned USING (number)
    JOIN (VALUES ('developed'), ('held back'), ('all')) loads ON loads.column1 IN (own.role, 'all')
    WHERE own.policy = 'adaptive' AND thesis.policy = 'thesis' AND bounded.policy = 'adaptive, p99'),
ranked AS (
    SELECT *, cume_dist() OVER (PARTITION BY loads, over_bound IS NULL ORDER BY over_bound) AS share FROM cases)
SELECT loads, count(*) AS cases, sum(keeps_up) AS tenth_of_shortfall, sum(meets_p99) AS meets_p99,
       exp(avg(ln(over_thesis))) AS space_over_thesis, count(over_thesis) AS in_cases,
       exp(avg(ln(over_best_thesis))) AS space_over_best_thesis,
       min(over_bound) FILTER (WHERE share >= 0.5) AS median_over_bound, count(over_bound) AS bounded_cases
FROM ranked GROUP BY loads ORDER BY loads = 'all', loads;

-- part: answer
WITH suite AS MATERIALIZED (SELECT * FROM controller_runs WHERE study_id = ?1),
best AS (SELECT * FROM (SELECT *, row_number() OVER (PARTITION BY number ORDER BY shortfall_ops, unreclaimed_gib_s) AS place
                        FROM suite WHERE policy IN ('thesis', 'thesis, 1 ns', 'tuned')) WHERE place = 1)
SELECT format('Over %d cases, adaptive falls short by %,d operations and leaves %.4g GiB s unreclaimed. '
              || 'The thesis''s controller falls short by %,d and leaves %.4g as published, and '
              || '%,d and %.4g at its best. ',
              count(DISTINCT number), total(shortfall_ops) FILTER (WHERE policy = 'adaptive'),
              total(unreclaimed_gib_s) FILTER (WHERE policy = 'adaptive'),
              total(shortfall_ops) FILTER (WHERE policy = 'thesis'),
              total(unreclaimed_gib_s) FILTER (WHERE policy = 'thesis'),
              (SELECT total(shortfall_ops) FROM best), (SELECT total(unreclaimed_gib_s) FROM best))
       || (SELECT iif(spec ->> 'real_traces', 'The loads are synthetic, but for the recorded corpus.',
                      'Every load is synthetic; --traces adds the corpus.') FROM studies WHERE id = ?1) AS value
FROM suite;

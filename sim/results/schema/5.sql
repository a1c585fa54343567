-- Version 5 of the results database. Earlier runs have null in the new column.

ALTER TABLE runs ADD COLUMN drain_saved_gib REAL;

DROP VIEW tuning;
-- A tuning's runs from best to worst. `excess` is the shortfall beyond that of the reference run.
-- A run is `allowed` if that is small enough, and its p99 is within any bound on latency.
CREATE VIEW tuning AS
SELECT id, study_id, point, parameters, shortfall_ops, unreclaimed_gib_s, excess, allowed,
       row_number() OVER (PARTITION BY study_id
                          ORDER BY allowed DESC, iif(allowed, unreclaimed_gib_s, over_bound),
                                   excess, unreclaimed_gib_s, shortfall_ops, point) AS rank
FROM (SELECT *, over_bound = 0 AND excess <= allowance AS allowed
      FROM (SELECT tried.id, tried.study_id, tried.point, tried.parameters, tried.shortfall_ops,
                   tried.unreclaimed_gib_s,
                   coalesce(max(0, tried.shortfall_ops - reference.shortfall_ops), 0) AS excess,
                   (spec ->> 'allowance') * reference.requests AS allowance,
                   coalesce(max(0, tried.latency_p99_us - (spec ->> 'target_latency_us')), 0) AS over_bound
            FROM studies
            JOIN runs tried ON tried.study_id = studies.id AND tried.point != 1 AND tried.status = 'done'
            JOIN runs reference ON reference.study_id = studies.id AND reference.point = 1
            WHERE kind = 'tune'));

DROP VIEW point_means;
-- Each point of a study, with its means over its repeats, under the id of the run with its first seed.
CREATE VIEW point_means AS
SELECT id, study_id, parameters, repeats, shortfall_ops, unreclaimed_gib_s
FROM (SELECT id, min(point), study_id, parameters, count(*) AS repeats, avg(shortfall_ops) AS shortfall_ops,
             avg(unreclaimed_gib_s) AS unreclaimed_gib_s
      FROM runs WHERE status = 'done' AND parameters IS NOT NULL
        AND shortfall_ops IS NOT NULL AND unreclaimed_gib_s IS NOT NULL
      GROUP BY study_id, parameters);

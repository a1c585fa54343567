-- The first run of each point of a comparison or a small sweep, named by its values of the swept keys.
@points,
first_runs AS MATERIALIZED (
    SELECT runs.id, place, scheme FROM point JOIN runs ON runs.id = run JOIN studies ON studies.id = ?1
    WHERE kind IN ('sweep', 'compare') AND workload ->> 'format' IS NOT 'scan'),
named AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY is_shown(scheme), place) AS line, id,
           substr(shown_as(id, coalesce((SELECT group_concat(iif(key IN ('scheme', 'trace'), '', brief || ' = ') || label, ', ')
                                         FROM setting WHERE run = id), scheme)), 1, 50) AS name,
           iif((SELECT count(*) = 1 OR count(DISTINCT scheme) > 1 FROM first_runs), scheme, NULL) AS scheme
    FROM first_runs WHERE (SELECT count(*) <= 8 OR count(*) = count(DISTINCT scheme) FROM first_runs))

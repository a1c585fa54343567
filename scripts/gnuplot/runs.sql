-- The runs to draw. Each is named by its number and by what sets its config apart from the others'.
-- Its `scheme` gives it its style, unless all the runs have the same.
chosen AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY picked.key) AS line, runs.id, coalesce(label, shown_as(scheme, scheme)) AS label,
           config, scheme, coalesce(workload ->> '$.files[0].path', '') AS trace
    FROM json_each(iif(json_array_length(?5) > 1, ?5, json_array(?1))) picked JOIN runs ON runs.id = picked.value
    WHERE is_shown(scheme)),
leaf AS MATERIALIZED (
    SELECT line, fullkey, key, iif(type IN ('true', 'false', 'null'), type, atom) AS value
    FROM chosen, json_tree(config) WHERE type NOT IN ('object', 'array') AND key != 'label'
    UNION ALL SELECT line, 'trace', 'trace', substr(trace, length(rtrim(trace, replace(trace, '/', ''))) + 1) FROM chosen),
differing AS (SELECT fullkey FROM leaf GROUP BY fullkey HAVING count(DISTINCT value) > 1),
described AS (
    SELECT *, iif((SELECT count(*) FROM differing) BETWEEN 1 AND 3,
                  (SELECT group_concat(iif(key IN ('scheme', 'policy', 'trace'), '', key || ' = ') || shown_as(value, value), ', ')
                   FROM leaf WHERE leaf.line = chosen.line AND fullkey IN differing), label) AS words
    FROM chosen),
named AS MATERIALIZED (
    SELECT line, id, config ->> 'block_size' AS block_size,
           substr(shown_as(id, iif((SELECT count(DISTINCT words) = count(*) FROM described), '', id || ': ') || words), 1, 50) AS name,
           iif((SELECT count(*) = 1 OR count(DISTINCT scheme) > 1 FROM chosen), scheme, NULL) AS scheme
    FROM described)

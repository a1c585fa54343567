-- The rows of the table `drawn`, with a column that gives each line about six markers. The lines take turns at
-- having one, so that no marker hides another. `tie` orders the rows of one x.
SELECT line, x, y, (row_number() OVER (PARTITION BY line ORDER BY x, tie) - 1) % stride
                   = (line - 1) * stride / lines AS marked
FROM (SELECT *, lines * (1 + count(*) OVER (PARTITION BY line) / lines / 6) AS stride
      FROM drawn, (SELECT max(line) AS lines FROM drawn))
ORDER BY line, x, tie

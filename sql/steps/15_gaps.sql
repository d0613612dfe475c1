-- Which rows of the positions leave the book?
-- In each block of 32 rows, from the first that loses any, `bits` marks them, if any, and `earlier` counts those of the
-- blocks before. So a row's new number needs no sort.
WITH gone AS (
    SELECT __row >> 5 AS block, bit_or(1::BIGINT << (__row & 31)) AS bits
    FROM (SELECT unnest(may_leave) AS __row FROM step.watched WHERE isin IN (SELECT isin_before FROM step.changes WHERE isin_ex IS NULL))
    GROUP BY 1
), counted AS (
    SELECT block AS first, bits, (sum(bit_count(bits)) OVER in_order)::BIGINT AS so_far,
        coalesce(lead(block) OVER in_order, (SELECT (count(*) >> 5) + 1 FROM given.before_positions)) AS next
    FROM gone WINDOW in_order AS (ORDER BY block)
)
SELECT block, CASE WHEN block = first THEN bits END AS bits, so_far - if(block = first, bit_count(bits), 0) AS earlier
FROM (SELECT *, unnest(range(first, next)) AS block FROM counted)

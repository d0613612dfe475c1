-- Which rows of the positions leave the book?
-- One row per block of 32 position rows, from the first block that loses a row. `removed_bits` marks the block's
-- removed rows, if it has any, and `removed_earlier` counts those of earlier blocks. A row's new number then needs no
-- sort.
WITH removed AS (
    SELECT unnest(removable_rows) AS __row
    FROM step.open_positions
    WHERE isin IN (SELECT isin_before FROM step.series_changes WHERE isin_ex IS NULL)
), blocks_with_removals AS (
    SELECT __row >> 5 AS block, bit_or(1::BIGINT << (__row & 31)) AS bits
    FROM removed
    GROUP BY 1
), stretches AS (
    SELECT
        block AS first_block,
        bits,
        (sum(bit_count(bits)) OVER in_order)::BIGINT AS removed_so_far,
        coalesce(lead(block) OVER in_order, (SELECT (count(*) >> 5) + 1 FROM given.before_positions)) AS end_block
    FROM blocks_with_removals
    WINDOW in_order AS (ORDER BY block)
)
SELECT
    block,
    CASE WHEN block = first_block THEN bits END AS removed_bits,
    removed_so_far - if(block = first_block, bit_count(bits), 0) AS removed_earlier
FROM (SELECT *, unnest(range(first_block, end_block)) AS block FROM stretches)

-- How many short calls and short physical futures does each member with deposits hold, before and after?
-- since: 2
-- One row per account, side ('cum' or 'ex') and class symbol on that side.
WITH shorts AS (
    SELECT
        p.member, p.account, p.sub_account, s.kind,
        s.class_symbol AS class_symbol_cum,
        if(c.step IS NULL, s.class_symbol, c.class_symbol_ex) AS class_symbol_ex,
        p.short AS short_cum,
        p.short * coalesce(c.contracts_ex, 1) AS short_ex
    FROM (SELECT isin, unnest(short_positions, max_depth := 2) FROM step.open_positions) p
    JOIN given.before_series s USING (isin)
    LEFT JOIN step.series_changes c ON c.isin_before = p.isin AND c.is_last_change
    WHERE p.member IN (SELECT member FROM given.before_deposits)
)
SELECT
    member, account, sub_account, side,
    if(side = 'cum', class_symbol_cum, class_symbol_ex) AS class_symbol,
    coalesce(sum(if(side = 'cum', short_cum, short_ex)) FILTER (kind = 'option'), 0) AS calls,
    coalesce(sum(if(side = 'cum', short_cum, short_ex)) FILTER (kind = 'future'), 0) AS futures
FROM shorts, (VALUES ('cum'), ('ex')) sides(side)
GROUP BY 1, 2, 3, 4, 5

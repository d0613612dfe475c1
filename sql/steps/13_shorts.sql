-- Which short calls and physical futures do the depositors hold, by their symbol before and after?
-- since: 2
WITH held AS (
    SELECT w.* EXCLUDE (isin), s.kind, s.class_symbol AS symbol_cum, if(c.step IS NULL, s.class_symbol, c.class_symbol_ex) AS symbol_ex,
        w.short * coalesce(c.contracts_ex, 1) AS short_ex
    FROM (SELECT isin, unnest(shorts, max_depth := 2) FROM step.watched) w JOIN given.before_series s USING (isin)
    LEFT JOIN step.changes c ON c.isin_before = w.isin AND c.is_last
    WHERE w.member IN (SELECT member FROM given.before_deposits)
)
SELECT member, account, sub_account, side, if(side = 'cum', symbol_cum, symbol_ex) AS class_symbol,
    coalesce(sum(if(side = 'cum', short, short_ex)) FILTER (kind = 'option'), 0) AS calls,
    coalesce(sum(if(side = 'cum', short, short_ex)) FILTER (kind = 'future'), 0) AS futures
FROM held, (VALUES ('cum'), ('ex')) sides(side)
GROUP BY 1, 2, 3, 4, 5

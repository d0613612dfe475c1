-- Is each adjusted series' risk array multiplied by K and marked indicative, and every other untouched?
-- key: isin
WITH RECURSIVE turns AS (
    SELECT isin_before, step, k, lag(step, 1, 0) OVER (PARTITION BY isin_before ORDER BY step) AS previous,
        step = max(step) OVER (PARTITION BY isin_before) AS is_last
    FROM step.changes WHERE status = 'adjusted' AND NOT renames
), walk AS (
    SELECT isin, 0::BIGINT AS step, false AS is_last,
        [down5, down4, down3, down2, down1, up1, up2, up3, up4, up5, short_adjustment] AS a
    FROM given.before_risk_arrays WHERE isin IN (SELECT isin_before FROM turns)
    UNION ALL
    -- A cast to fewer decimals rounds ties away from zero.
    SELECT w.isin, t.step, t.is_last, [(x::DECIMAL(38, 8) * t.k)::DECIMAL(18, 8) FOR x IN w.a]
    -- A damaged series map can give a series one step twice, and the walk must end all the same.
    FROM walk w JOIN turns t ON (t.isin_before, t.previous) = (w.isin, w.step) AND t.step > w.step
)
SELECT r.* REPLACE (
    coalesce(c.isin_ex, r.isin) AS isin,
    coalesce(w.a[1], r.down5) AS down5,
    coalesce(w.a[2], r.down4) AS down4,
    coalesce(w.a[3], r.down3) AS down3,
    coalesce(w.a[4], r.down2) AS down2,
    coalesce(w.a[5], r.down1) AS down1,
    coalesce(w.a[6], r.up1) AS up1,
    coalesce(w.a[7], r.up2) AS up2,
    coalesce(w.a[8], r.up3) AS up3,
    coalesce(w.a[9], r.up4) AS up4,
    coalesce(w.a[10], r.up5) AS up5,
    coalesce(w.a[11], r.short_adjustment) AS short_adjustment,
    r.indicative OR w.isin IS NOT NULL AS indicative
)
FROM given.before_risk_arrays r
LEFT JOIN (FROM walk WHERE is_last) w ON w.isin = r.isin
LEFT JOIN (FROM step.changes WHERE is_last) c ON c.isin_before = r.isin
WHERE coalesce(c.status NOT IN ('delisted', 'closed_out'), true)

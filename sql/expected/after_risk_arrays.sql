-- Is each adjusted series' risk array multiplied by K and marked indicative, and every other untouched?
-- key: isin
-- One row per risk array whose series stays in the book. Each event multiplies each scenario by K, to 8 decimals with
-- ties away from zero: −5 × 0.703297 = −3.516485.
WITH RECURSIVE changes AS (
    SELECT
        isin_before, step, k,
        lag(step, 1, 0) OVER (PARTITION BY isin_before ORDER BY step) AS previous_step,
        step = max(step) OVER (PARTITION BY isin_before) AS is_final
    FROM step.series_changes
    WHERE status = 'adjusted' AND step IN (SELECT step FROM step.events WHERE scales_risk_arrays)
), states AS (
    SELECT
        isin, 0::BIGINT AS step, false AS is_final,
        [down5, down4, down3, down2, down1, up1, up2, up3, up4, up5, short_adjustment] AS figures
    FROM given.before_risk_arrays
    WHERE isin IN (SELECT isin_before FROM changes)
    UNION ALL
    SELECT s.isin, c.step, c.is_final, [(figure::DECIMAL(38, 8) * c.k)::DECIMAL(18, 8) FOR figure IN s.figures]
    FROM states s
    -- A damaged series map can list one step twice for a series. The last condition ends the recursion even then.
    JOIN changes c ON (c.isin_before, c.previous_step) = (s.isin, s.step) AND c.step > s.step
)
SELECT r.* REPLACE (
    coalesce(c.isin_ex, r.isin) AS isin,
    coalesce(scaled.figures[1], r.down5) AS down5,
    coalesce(scaled.figures[2], r.down4) AS down4,
    coalesce(scaled.figures[3], r.down3) AS down3,
    coalesce(scaled.figures[4], r.down2) AS down2,
    coalesce(scaled.figures[5], r.down1) AS down1,
    coalesce(scaled.figures[6], r.up1) AS up1,
    coalesce(scaled.figures[7], r.up2) AS up2,
    coalesce(scaled.figures[8], r.up3) AS up3,
    coalesce(scaled.figures[9], r.up4) AS up4,
    coalesce(scaled.figures[10], r.up5) AS up5,
    coalesce(scaled.figures[11], r.short_adjustment) AS short_adjustment,
    r.indicative OR scaled.isin IS NOT NULL AS indicative
)
FROM given.before_risk_arrays r
LEFT JOIN (FROM states WHERE is_final) scaled ON scaled.isin = r.isin
LEFT JOIN (FROM step.series_changes WHERE is_last_change) c ON c.isin_before = r.isin
WHERE coalesce(c.status NOT IN ('delisted', 'closed_out'), true)

-- Through which ISINs, classes, strikes and lots has each series passed, across the runs?
-- To follow one series, give --isin with any ISIN that the series has had, or first run: SET VARIABLE isin = '…';
-- A series can have another ISIN in the next book although no event changed it. That ISIN is found by the series' terms and
-- shown as isin_later. It is usually the exchange's ISIN in place of a provisional one. It can also be a provisional ISIN
-- that the position system loaded before the exchange's was attached, or the code made up for a file without ISINs.
WITH RECURSIVE changes AS (
    SELECT m.*, e.cum_date FROM series_map m JOIN events e USING (run, event_id)
    WHERE status IN ('adjusted', 'delisted', 'closed_out')
), untraced AS (
    -- The adjusted series whose new ISIN no later event mentions. Each is looked for only up to last_day, when its class
    -- was next adjusted, because after that day the same terms may belong to another series.
    SELECT c.*, moved.cum_date AS last_day FROM changes c
    ASOF LEFT JOIN (SELECT DISTINCT class_symbol_cum, kind, cum_date FROM changes) moved
        ON moved.class_symbol_cum = c.class_symbol_ex AND moved.kind = c.kind AND moved.cum_date > c.cum_date
    WHERE c.status = 'adjusted' AND c.isin_ex NOT IN (SELECT isin_cum FROM changes WHERE isin_cum IS DISTINCT FROM isin_ex)
), listed AS (
    -- The series of every book that a run was given, with that run's business date.
    SELECT isin, class_symbol, kind, expiry, put_call, strike, series_code, lot, (manifest ->> 'business_date')::DATE AS day
    FROM (SELECT run, isin, class_symbol, kind, expiry, put_call, strike, series_code FROM before.series)
    JOIN (SELECT run, class_symbol, kind, lot FROM before.classes) USING (run, class_symbol, kind)
    JOIN manifests USING (run)
    WHERE isin NOT IN (SELECT isin_ex FROM changes WHERE isin_provisional)
), candidates AS (
    -- The series with the same terms in the earliest later book, preferring one with the same series code.
    SELECT e.isin_ex, s.isin FROM untraced e JOIN listed s
        ON (s.class_symbol, s.kind, s.expiry, s.lot) = (e.class_symbol_ex, e.kind, e.expiry, e.lot_ex)
        AND s.put_call IS NOT DISTINCT FROM e.put_call AND s.strike IS NOT DISTINCT FROM e.strike_ex
        AND (e.isin_provisional OR (regexp_matches(s.isin, '^(ZZ|~)') AND s.isin <> e.isin_ex))
        AND s.day > e.cum_date AND s.day <= coalesce(e.last_day, s.day)
    QUALIFY rank() OVER (PARTITION BY e.isin_ex ORDER BY s.day, s.series_code IS DISTINCT FROM e.series_code_ex) = 1
), linked AS (
    -- If several series have the same terms and no series code tells them apart, isin_later stays empty.
    SELECT c.*, isin_later FROM changes c LEFT JOIN (
        SELECT isin_ex, any_value(isin) AS isin_later FROM candidates GROUP BY ALL HAVING count(DISTINCT isin) = 1
    ) USING (isin_ex)
), successors AS (
    SELECT isin_cum, isin_ex AS isin FROM linked UNION SELECT isin_cum, isin_later FROM linked WHERE isin_later IS NOT NULL
), isin_history AS (
    -- Every ISIN that a series has had, under the first of those ISINs.
    SELECT isin_cum AS first_isin, isin_cum AS isin FROM changes
    WHERE isin_cum NOT IN (SELECT isin FROM successors WHERE isin <> isin_cum)
    UNION
    SELECT f.first_isin, s.isin FROM isin_history f JOIN successors s ON s.isin_cum = f.isin
)
SELECT first_isin, run, cum_date, event_id, status, k, isin_cum, isin_ex, class_symbol_cum, class_symbol_ex,
    strike_cum, strike_ex, lot_cum, lot_ex, isin_provisional, isin_later
FROM isin_history f JOIN linked c ON c.isin_cum = f.isin
WHERE getvariable('isin') IS NULL OR first_isin IN (SELECT first_isin FROM isin_history WHERE isin = getvariable('isin'))
ORDER BY first_isin, cum_date, run, step

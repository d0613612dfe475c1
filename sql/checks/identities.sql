-- Is each new ISIN new and unique, and each provisional one shaped as such?
-- Returns one row for each adjusted series whose ex ISIN is faulty.
WITH new_isins AS (
    SELECT event_id, isin_cum, isin_ex, isin_provisional
    FROM given.series_map
    WHERE status = 'adjusted' AND (
        isin_ex IS DISTINCT FROM isin_cum
        -- An event that keeps identities passes on a provisional ISIN from an earlier event, where it was tested.
        OR (isin_provisional AND step NOT IN (SELECT step FROM step.events WHERE keeps_identity))
    )
)
SELECT event_id, isin_cum, isin_ex, CASE
    WHEN isin_ex IS NULL THEN 'is missing'
    WHEN isin_ex IN (SELECT isin_ex FROM new_isins GROUP BY isin_ex HAVING count(*) > 1)
        THEN 'is given to several series'
    WHEN isin_ex IN (SELECT isin FROM given.before_series) THEN 'was already in the book'
    WHEN isin_provisional IS NULL THEN 'is not marked as provisional or final'
    WHEN isin_provisional AND NOT regexp_full_match(isin_ex, 'ZZ[A-Z0-9]{9}[0-9]') THEN 'is not a provisional ISIN'
END AS fault
FROM new_isins
WHERE fault IS NOT NULL

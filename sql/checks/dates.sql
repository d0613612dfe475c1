-- Are the ex date and the settlement date the right trading days after the business date?
-- Returns one row for each event with a wrong date, and for each wrongly dated amount of a replaced run.
-- With a cum date of Tuesday 5 July 2022 and a lag of 2, the ex date is 6 July and cash settles on 7 July.
WITH events AS (
    SELECT
        *,
        coalesce(CASE WHEN closes_contracts THEN rulebook.close_out_lag END, rulebook.settlement_lag) AS lag
    FROM step.events
), dated AS (
    SELECT
        id AS event_id, business_date, cum_date, ex_date, settlement_date,
        trading_day(cum_date, 1, closures, openings) AS ex_date_due,
        -- A settlement holiday is a day that trades but does not settle.
        trading_day(cum_date, lag, list_concat(closures, settlement_holidays), openings) AS settlement_date_due
    FROM events
)
FROM dated
WHERE (cum_date = business_date AND ex_date = ex_date_due AND settlement_date = settlement_date_due) IS NOT TRUE
UNION ALL BY NAME
-- If this run replaces another, each amount of that run must fall on a date that the manifest lists.
SELECT member, account, settlement_date AS replaced_cash_dated, is_correction
FROM given.replaced_cash, given.manifest
WHERE list_contains(
    CASE is_correction
        WHEN true THEN manifest -> 'replaces' -> 'correction_dates'
        WHEN false THEN manifest -> 'replaces' -> 'cash_dates'
    END::DATE[],
    settlement_date
) IS NOT TRUE

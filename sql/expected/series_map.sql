-- Does the series map give every series in scope its status, strike, price, lot, class and code?
-- key: event_id, isin_before
-- One row per event and series in its scope. The rules are in steps/15_series_changes.sql.
SELECT * EXCLUDE (
    pays_differential, cash_per_contract, currency, fair_value, cum_date, ex_date, settlement_date, is_last_change
)
FROM step.series_changes

-- In what order do the events reach each share's options, futures and dividend futures?
-- One row per event and kind of contract. Cash in lieu changes baskets alone, so it has no row.
SELECT
    step, underlying, cum_date, last_expiry, only_classes, is_neutral, reaches_every_series, cancels_orders,
    moves_expiry, adjustment.new_expiry, adjustment.old_expiry,
    unnest(list_distinct(contracts)) AS kind,
    series = 'all' AS adjusts_unheld_series,
    classes IS NULL AS adjusts_every_class,
    rulebook.lepo_strike
FROM step.events
WHERE NOT pays_fractions

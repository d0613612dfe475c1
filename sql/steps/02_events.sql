-- Which events does the manifest record, with what adjustment, and under which rulebook?
-- One row per event, with the effects of its method. `step` is the event's place in the evening, counted from 1.
--
-- The steps that compute the outputs trust the recorded adjustment, and never read the event's type. Three checks prove
-- that the adjustment follows from the terms and the rulebook: method.sql, k.sql and entitlements.sql.
WITH recorded AS MATERIALIZED (
    SELECT
        unnest(from_json(manifest -> 'events', '[{
            "step": "BIGINT", "id": "VARCHAR", "type": "VARCHAR", "underlying": "VARCHAR", "new_underlying": "VARCHAR",
            "cum_date": "DATE", "ex_date": "DATE", "settlement_date": "DATE", "closures": ["DATE"],
            "openings": ["DATE"],
            "k": "VARCHAR", "k_published": "VARCHAR", "terms": "MAP(VARCHAR, VARCHAR)", "right": "VARCHAR",
            "basket": "MAP(VARCHAR, VARCHAR)", "fair_values": "MAP(VARCHAR, VARCHAR)", "last_expiry": "DATE",
            "series": "VARCHAR", "contracts": ["VARCHAR"], "adjust_paid_dividends": "BOOLEAN",
            "no_new_series": ["DATE"],
            "classes": "MAP(VARCHAR, VARCHAR)", "delivery_classes": "MAP(VARCHAR, VARCHAR)",
            "standard_lots": "MAP(VARCHAR, VARCHAR)", "order": "BIGINT", "replaces": "VARCHAR", "terms_hash": "VARCHAR",
            "method": "VARCHAR", "only_classes": ["VARCHAR"], "details": "MAP(VARCHAR, VARCHAR)",
            "cash_currency": "VARCHAR", "fx_rates": "MAP(VARCHAR, VARCHAR)", "settlement_holidays": ["DATE"],
            "rulebook": {
                "roundings": "MAP(VARCHAR, STRUCT(tick VARCHAR, mode VARCHAR))", "suffixes": ["VARCHAR"],
                "settlement_lag": "BIGINT", "close_out_lag": "BIGINT", "lepo_strike": "DECIMAL(18, 8)",
                "standard_lot": "DECIMAL(18, 4)", "standard_lot_below": "DECIMAL(18, 4)",
                "identity": "VARCHAR", "k_from": "VARCHAR", "differentials": "VARCHAR", "suspends_exercise": "BOOLEAN",
                "subtracts_ordinary_dividend": "BOOLEAN", "adjusted_class_keeps_symbol": "BOOLEAN",
                "merger_takes_acquirer_symbol": "BOOLEAN",
                "ticks": [{"figure": "VARCHAR", "tick": "DECIMAL(18, 8)", "below": "DECIMAL(18, 8)"}],
                "methods": [{
                    "types": ["VARCHAR"], "when": "VARCHAR", "least_cash": "VARCHAR", "least_part": "VARCHAR",
                    "method": "VARCHAR", "identity": "VARCHAR", "k_from": "VARCHAR", "differentials": "VARCHAR"
                }]
            },
            "adjustment": {
                "method": "VARCHAR", "identity": "VARCHAR", "differentials": "VARCHAR", "k_from": "VARCHAR",
                "settlement_lag": "BIGINT", "suspends_exercise": "BOOLEAN", "absorbs_right": "BOOLEAN",
                "contracts": "BIGINT", "price_ratio": "VARCHAR", "lot_ratio": "VARCHAR", "lepo_ratio": "VARCHAR",
                "subtracted": "VARCHAR", "new_expiry": "DATE", "old_expiry": "DATE",
                "fraction_security": "VARCHAR", "fraction_price": "VARCHAR",
                "becomes": [{"asset": "VARCHAR", "security": "VARCHAR", "quantity": "VARCHAR"}],
                "deposits": [{"security": "VARCHAR", "quantity": "VARCHAR"}]
            }
        }]'), max_depth := 2),
        (manifest ->> 'business_date')::DATE AS business_date,
        (manifest ->> 'format_version')::BIGINT AS format_version
    FROM given.manifest
)
SELECT
    e.* EXCLUDE (method) REPLACE (
        e.k::DECIMAL(18, 10) AS k,
        coalesce(e.new_underlying, e.underlying) AS new_underlying
    ),
    e.new_underlying AS stated_new_underlying,
    e.method AS stated_method,
    scaled_1e10(e.k) AS k_scaled,

    m.* REPLACE (coalesce(m.method, fail_on_unknown('method', e.adjustment.method)) AS method),
    CASE
        WHEN e.adjustment.identity = 'none' THEN true
        WHEN e.adjustment.identity IN ('classes', 'versions') THEN false
        ELSE fail_on_unknown('identity', e.adjustment.identity)
    END AS keeps_identity,
    CASE
        WHEN e.adjustment.differentials = 'none' THEN false
        WHEN e.adjustment.differentials IN ('per_position', 'per_contract', 'per_leg', 'per_leg_over_k') THEN true
        ELSE fail_on_unknown('differential formula', e.adjustment.differentials)
    END AS has_differentials,

    -- The rulebook's roundings by figure, such as 'option.strike', in the form that round_to_tick() takes.
    map_from_entries([
        {
            key: entry.key,
            value: {
                tick: entry.value.tick::DECIMAL(18, 8),
                tick_scaled: scaled_1e10(entry.value.tick),
                mode: entry.value.mode
            }
        }
        FOR entry IN map_entries(e.rulebook.roundings)
    ]) AS roundings,
    [
        {figure: band.figure, below: band.below, tick: band.tick, tick_scaled: scaled_1e10(band.tick)}
        FOR band IN e.rulebook.ticks
    ] AS tick_bands,

    -- The adjustment's figures, each as a numerator and a denominator.
    numerator(e.adjustment.price_ratio) AS price_ratio_n, denominator(e.adjustment.price_ratio) AS price_ratio_d,
    numerator(e.adjustment.lot_ratio) AS lot_ratio_n, denominator(e.adjustment.lot_ratio) AS lot_ratio_d,
    numerator(e.adjustment.lepo_ratio) AS lepo_ratio_n, denominator(e.adjustment.lepo_ratio) AS lepo_ratio_d,

    -- What multiplies an amount per cum share, to give the amount per ex share: K, or 10 if the deliverable becomes
    -- 0.1 of the share. In the second step of a rights issue the share is already ex.
    CASE
        WHEN m.scales_prices AND NOT e.adjustment.absorbs_right THEN price_ratio_n
        WHEN m.changes_deliverable AND e.own_shares IS NOT NULL THEN denominator(e.own_shares)
        ELSE 1
    END AS share_ratio_n,
    CASE
        WHEN m.scales_prices AND NOT e.adjustment.absorbs_right THEN price_ratio_d
        WHEN m.changes_deliverable AND e.own_shares IS NOT NULL THEN numerator(e.own_shares)
        ELSE 1
    END AS share_ratio_d
FROM (SELECT *, [p.quantity FOR p IN adjustment.becomes IF p.security = underlying][1] AS own_shares FROM recorded) e
LEFT JOIN step.methods m ON m.method = e.adjustment.method

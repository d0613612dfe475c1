-- Which events does the manifest record, under which rules?
WITH recorded AS (
    SELECT unnest(from_json(manifest -> 'events', '[{
        "step": "BIGINT", "id": "VARCHAR", "type": "VARCHAR", "underlying": "VARCHAR", "new_underlying": "VARCHAR",
        "cum_date": "DATE", "ex_date": "DATE", "settlement_date": "DATE", "closures": ["DATE"],
        "k": "VARCHAR", "k_published": "VARCHAR", "terms": "MAP(VARCHAR, VARCHAR)",
        "basket": "MAP(VARCHAR, VARCHAR)", "fair_values": "MAP(VARCHAR, VARCHAR)",
        "series": "VARCHAR", "contracts": ["VARCHAR"], "adjust_paid_dividends": "BOOLEAN", "no_new_series": ["DATE"],
        "classes": "MAP(VARCHAR, VARCHAR)", "delivery_classes": "MAP(VARCHAR, VARCHAR)",
        "standard_lots": "MAP(VARCHAR, VARCHAR)", "order": "BIGINT", "replaces": "VARCHAR", "terms_hash": "VARCHAR",
        "rulebook": {"roundings": "MAP(VARCHAR, STRUCT(tick VARCHAR, mode VARCHAR))", "differentials": "VARCHAR",
                     "settlement_lag": "BIGINT", "suffixes": ["VARCHAR"]}
    }]'), max_depth := 2), (manifest ->> 'business_date')::DATE AS business_date
    FROM given.manifest
)
SELECT
    * REPLACE (k::DECIMAL(18, 10) AS k, coalesce(new_underlying, underlying) AS new_underlying),
    tenths(k) AS k_tenths,
    map_from_entries([
        {key: rule.key, value: {tick: tenths(rule.value.tick), size: rule.value.tick::DECIMAL(18, 8), mode: rule.value.mode}}
        FOR rule IN map_entries(rulebook.roundings)
    ]) AS rules,
    type = 'close_out' AS closes,
    -- K is 1 and the deliverable is unchanged.
    coalesce(k::DECIMAL(18, 10) = 1, false) AND type <> 'basket_to_shares' AND coalesce(new_underlying, underlying) = underlying
        AND (type <> 'basket' OR basket = map([underlying], ['1'])) AS neutral
FROM recorded

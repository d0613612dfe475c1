-- Has each class moved with its new lot, share price and margin rates, and is every other class untouched?
-- key: class_symbol, kind
-- One row per class that exists at the end of the evening. steps/12_class_history.sql gives its symbol and lot. This
-- file follows the margin parameters through the events. Every figure is in units of 10^-8, and rounded half up.
WITH RECURSIVE securities AS MATERIALIZED (
    -- The securities that one share becomes, each as `weight` ÷ `total_d`, over one denominator for the event.
    SELECT step, security, n * (total_d // d) AS weight, total_d
    FROM (
        SELECT *, list_reduce(list(d) OVER (PARTITION BY step), lambda a, b: lcm(a, b)) AS total_d
        FROM (
            SELECT step, part.security, numerator(part.quantity) AS n, denominator(part.quantity) AS d
            FROM (SELECT step, unnest(adjustment.becomes) AS part FROM step.events)
            WHERE part.asset = 'security'
        )
    )
), linked_shares AS MATERIALIZED (
    -- After a merger or a demerger, one share's figures depend on another's.
    SELECT unnest([e.underlying, e.new_underlying, s.security]) AS share
    FROM step.events e
    LEFT JOIN securities s USING (step)
    WHERE e.new_underlying <> e.underlying OR s.security <> e.underlying
), events AS MATERIALIZED (
    -- The events on unrelated shares are applied together, in rounds. Those on linked shares go one to a round.
    SELECT
        e.step, e.underlying, e.new_underlying, e.contracts, e.only_classes, e.scales_prices,
        e.price_ratio_n, e.price_ratio_d, e.share_ratio_n, e.share_ratio_d,
        e.adjustment.contracts AS contract_multiplier,
        -- In the second step of a rights issue the share is already ex.
        e.restates_share_price AND NOT e.adjustment.absorbs_right AS restates_price,
        own.weight AS own_weight, own.total_d,
        row_number() OVER (
            PARTITION BY CASE WHEN linked.share IS NULL THEN e.underlying END ORDER BY e.step
        ) AS round
    FROM step.events e
    LEFT JOIN securities own ON (own.step, own.security) = (e.step, e.new_underlying)
    LEFT JOIN (SELECT DISTINCT share FROM linked_shares) linked ON linked.share = e.underlying
), successors AS MATERIALIZED (
    -- What becomes of each class that an event changes. A class with no successor has a NULL `class_symbol`.
    SELECT
        old.until_step AS step, old.origin_row, old.class_symbol AS class_symbol_cum,
        new.class_symbol, new.underlying, new.lot,
        new.cum IS NOT NULL AS has_moved,
        -- A rate per contract is multiplied by size_n ÷ size_d, the change in what one contract is worth.
        -- With K = 0.9 and a lot that goes from 500 to 556, a rate of 100 becomes 100 × 556 × 0.9 ÷ 500 = 100.08.
        CASE
            WHEN change.multiplies_contracts THEN [1, e.contract_multiplier]
            WHEN change.scales_lot THEN [new_lot * change.price_ratio_n, old_lot * change.price_ratio_d]
            WHEN NOT has_moved AND new.lot <> old.lot THEN [new_lot * e.share_ratio_n, old_lot * e.share_ratio_d]
            ELSE [1, 1]
        END AS size
    FROM (SELECT *, scaled_1e10(lot) // 1000000 AS old_lot FROM step.class_history) old
    JOIN events e ON e.step = old.until_step
    LEFT JOIN (SELECT *, scaled_1e10(lot) // 1000000 AS new_lot FROM step.class_history) new
        ON (new.since_step, new.origin_row, new.previous_symbol) = (old.until_step, old.origin_row, old.class_symbol)
    LEFT JOIN step.class_changes change
        ON (change.step, change.class_symbol, change.kind) = (e.step, old.class_symbol, old.kind)
        AND change.is_lepo_part = new.cum.is_lepo_part
), states AS (
    SELECT
        0::BIGINT AS round, __row AS origin_row, class_symbol, kind, underlying, lot, currency,
        scaled_1e10(underlying_price) // 100 AS price,
        {margin_interval: margin_interval, "offset": "offset", class_group: class_group, product_group: product_group}
            AS parameters,
        [scaled_1e10(rate) // 100 FOR rate IN [spot_spread_rate, spread_rate, minimum_rate]] AS rates
    FROM given.before_classes
    UNION ALL (
        WITH reference_classes AS NOT MATERIALIZED (
            -- The class that stands for a share: one with a price if there is any, then one of the same kind.
            SELECT
                c.underlying, c.currency, wanted.kind,
                arg_min(
                    {price: c.price, parameters: c.parameters},
                    (c.price IS NULL, c.kind <> wanted.kind, c.class_symbol, c.kind)
                ) AS reference
            FROM states c, (VALUES ('option'), ('future'), ('dividend_future')) wanted(kind)
            WHERE c.underlying IN (FROM linked_shares)
            GROUP BY ALL
        ), other_securities AS (
            -- How many of the securities besides the ex share have a price, and their weighted value.
            SELECT
                s.step, r.currency, r.kind,
                count(r.reference.price) AS priced,
                sum(s.weight * r.reference.price) AS value
            FROM securities s
            JOIN events e ON e.step = s.step AND s.security <> e.new_underlying
            JOIN reference_classes r ON r.underlying = s.security
            GROUP BY ALL
        ), reached AS (
            SELECT
                c.*, next.class_symbol AS class_symbol_ex, next.underlying AS underlying_ex, next.lot AS lot_ex,
                coalesce(next.size, [1, 1]) AS size,
                coalesce(e.restates_price AND coalesce(next.underlying, c.underlying) = e.new_underlying, false)
                    AS is_repriced,
                -- The exact ex price as a fraction. With K = 0.9, a price of 10 becomes 9. If the share becomes
                -- 1 share, 0.25 of another worth 8, and 0.50 in cash, a price of 10 becomes (10 − 2 − 0.50) ÷ 1 = 7.50.
                CASE
                    WHEN e.scales_prices THEN [c.price * e.price_ratio_n, e.price_ratio_d]
                    WHEN coalesce(others.priced, 0) = needed.securities - 1 THEN [
                        (c.price * e.total_d - coalesce(others.value, 0)) * cash.cash_d
                            - cash.cash_n * 100000000 * e.total_d,
                        cash.cash_d * e.own_weight
                    ]
                END AS exact_price,
                CASE WHEN next.has_moved AND e.restates_price THEN acquirer.reference END AS acquirer
            FROM states c
            LEFT JOIN events e
                ON (e.round, e.underlying) = (c.round + 1, c.underlying)
                AND list_contains(e.contracts, c.kind)
                AND is_in_only_classes(c.class_symbol, e.only_classes)
            LEFT JOIN successors next
                ON (next.step, next.origin_row, next.class_symbol_cum) = (e.step, c.origin_row, c.class_symbol)
            LEFT JOIN step.class_cash cash ON (cash.step, cash.currency) = (e.step, c.currency)
            LEFT JOIN (SELECT step, count(*) AS securities FROM securities GROUP BY step) needed ON needed.step = e.step
            LEFT JOIN other_securities others ON (others.step, others.currency, others.kind) = (e.step, c.currency, c.kind)
            LEFT JOIN reference_classes acquirer
                ON (acquirer.underlying, acquirer.currency, acquirer.kind)
                    = (nullif(e.new_underlying, e.underlying), c.currency, c.kind)
            WHERE c.round < (SELECT max(round) FROM events) AND (next.step IS NULL OR next.class_symbol IS NOT NULL)
        ), rounded AS (
            SELECT *, CASE WHEN exact_price[1] > 0 THEN divide_half_up(exact_price[1], exact_price[2]) END AS ex_price
            FROM reached
        )
        SELECT
            round + 1, origin_row, coalesce(class_symbol_ex, class_symbol), kind, coalesce(underlying_ex, underlying),
            coalesce(lot_ex, lot), currency,
            -- After a merger a class takes the acquirer's price and margin parameters, if the book has them.
            CASE
                WHEN NOT is_repriced THEN price
                WHEN acquirer.price IS NOT NULL THEN acquirer.price
                WHEN ex_price BETWEEN 1 AND 99999999999999999 THEN ex_price
            END,
            coalesce(acquirer.parameters, parameters),
            [divide_half_up(rate * size[1], size[2]) FOR rate IN rates]
        FROM rounded
    )
), final_states AS (
    SELECT *, [(x::DECIMAL(38, 0) * 0.00000001)::DECIMAL(18, 8) FOR x IN list_prepend(price, rates)] AS figures
    FROM states
    WHERE round = (SELECT coalesce(max(round), 0) FROM events)
)
SELECT origin.* REPLACE (
    c.class_symbol AS class_symbol,
    c.underlying AS underlying,
    c.lot AS lot,
    c.figures[1] AS underlying_price,
    c.figures[2] AS spot_spread_rate,
    c.figures[3] AS spread_rate,
    c.figures[4] AS minimum_rate,
    c.parameters.margin_interval AS margin_interval,
    c.parameters."offset" AS "offset",
    c.parameters.class_group AS class_group,
    c.parameters.product_group AS product_group,
    row_number() OVER (ORDER BY c.origin_row, c.class_symbol) - 1 AS __row
)
FROM final_states c
JOIN given.before_classes origin ON origin.__row = c.origin_row

-- What does each deposit on an affected class become, and under which symbol does it end?
-- since: 2
-- One row per account, cum symbol and security held afterwards.
--
-- A deposit is converted as its share is, and rounded down: in a merger at 0.2 BIG a share, 5,003 shares become
-- 1,000 BIG. A deposit with no `security` counts units of whatever its class delivers.
WITH RECURSIVE classes AS MATERIALIZED (
    SELECT
        c.*,
        lag(c.step, 1, 0) OVER (PARTITION BY c.class_symbol, c.kind ORDER BY c.step) AS previous_step,
        e.underlying AS event_share,
        e.price_ratio_n AS k_n,
        e.price_ratio_d AS k_d,
        e.adjustment.absorbs_right OR NOT e.converts_deposits AS keeps_baskets_whole,
        coalesce(e.adjustment.deposits, [{security: e.new_underlying, quantity: '1'}]) AS share_becomes,
        coalesce(e.converts_deposits AND e.adjustment.deposits <> [{security: e.underlying, quantity: '1'}], false)
            AS converts_share,
        -- A K above 1, given without terms, says that shares were consolidated but not into how many.
        e.adjustment.deposits IS NULL AND k_n > k_d AS limits_cover,
        converts_share OR limits_cover OR (e.converts_deposits AND e.new_underlying <> e.underlying)
            AS needs_confirmation
    FROM step.affected_classes c
    JOIN step.events e USING (step)
), holdings AS (
    -- What one unit of a deposit holds. A deposit that names the event's share holds one such share.
    SELECT *, event_share AS named_security, event_share AS held_security, 1::DECIMAL(18, 8) AS quantity FROM classes
    UNION ALL
    -- A deposit that names no security holds each security that its class delivers.
    SELECT c.*, NULL, part.security, part.quantity
    FROM classes c, unnest(c.deliverable) AS parts(part)
    WHERE part.asset = 'security' AND NOT (has_basket AND keeps_baskets_whole)
), conversions AS MATERIALIZED (
    -- One unit of a deposit becomes rate_n ÷ rate_d of security_ex. A deposit of baskets is split into its securities.
    SELECT
        step, class_symbol, kind, named_security,
        named_security IS NULL AND has_basket AS splits_basket,
        CASE WHEN named_security IS NOT NULL OR splits_basket OR converts_share THEN part.security END AS security_ex,
        scaled_1e10(h.quantity) * numerator(part.quantity) AS rate_n,
        10000000000 * denominator(part.quantity) AS rate_d,
        held_security = event_share AND limits_cover AS has_limited_cover,
        splits_basket OR (held_security = event_share AND needs_confirmation) AS indicative
    FROM holdings h,
        unnest(if(held_security = event_share, share_becomes, [{security: held_security, quantity: '1'}]))
            AS parts(part)
), states AS (
    SELECT
        d.__row, d.member, d.account, d.sub_account,
        d.class_symbol AS class_symbol_cum,
        0::BIGINT AS step,
        d.class_symbol,
        -- A deposit follows the option class of its symbol, unless it covers futures alone or there is no such class.
        CASE
            WHEN s.calls > 0 THEN 'option'
            WHEN s.futures > 0 THEN 'future'
            WHEN d.class_symbol IN (SELECT class_symbol FROM given.before_classes WHERE kind = 'option') THEN 'option'
            ELSE 'future'
        END AS kind,
        d.security,
        d.shares::HUGEINT AS shares,
        d.covering_shares::HUGEINT AS covering_shares,
        d.indicative
    FROM given.before_deposits d
    LEFT JOIN step.coverable_shorts s
        ON s.side = 'cum'
        AND (s.member, s.account, s.class_symbol) = (d.member, d.account, d.class_symbol)
        AND s.sub_account IS NOT DISTINCT FROM d.sub_account
    WHERE d.class_symbol IN (SELECT class_symbol FROM classes)
    UNION ALL
    SELECT
        d.__row, d.member, d.account, d.sub_account, d.class_symbol_cum, c.step, c.class_symbol_ex, d.kind,
        if(v.step IS NULL, d.security, v.security_ex),
        coalesce(d.shares * v.rate_n // v.rate_d, d.shares),
        CASE
            -- The count stays, but it covers only as much as it shrinks by K and by the lot: with K = 10 and a lot
            -- that goes from 500 to 50, a deposit of 5,000 shares covers as 500.
            WHEN v.has_limited_cover THEN least(
                (coalesce(d.covering_shares, d.shares) * v.rate_n // v.rate_d) * c.k_d // c.k_n,
                (coalesce(d.covering_shares, d.shares) * v.rate_n // v.rate_d)
                    * scaled_1e10(c.lot_ex) // scaled_1e10(c.lot)
            )
            ELSE coalesce(d.covering_shares * v.rate_n // v.rate_d, d.covering_shares)
        END,
        d.indicative OR v.indicative IS TRUE
    FROM states d
    JOIN classes c ON (c.class_symbol, c.kind) = (d.class_symbol, d.kind) AND d.step >= c.previous_step
        AND d.step < c.step
    LEFT JOIN conversions v
        ON (v.step, v.class_symbol, v.kind) = (c.step, c.class_symbol, c.kind)
        AND v.named_security IS NOT DISTINCT FROM d.security
), final_states AS (
    FROM states QUALIFY step = max(step) OVER (PARTITION BY __row)
)
SELECT
    member, account, sub_account, class_symbol_cum,
    class_symbol AS class_symbol_ex,
    security,
    min(__row) AS origin_row,
    sum(shares)::BIGINT AS shares,
    bool_or(indicative) AS indicative,
    CASE WHEN count(covering_shares) > 0 THEN sum(coalesce(covering_shares, shares))::BIGINT END AS covering_shares
FROM final_states
GROUP BY member, account, sub_account, class_symbol_cum, class_symbol, security

-- Is each basket reported with what its share becomes, and the rest of it worth what it was?
-- key: event_id, class_symbol_cum, kind, security
-- since: 2
-- One row per event, class and component, for each affected class that delivers a basket before or after.
-- If SPN merges for 0.4 BIG and 2.00 in cash, 1 PAR + 0.25 SPN becomes 1 PAR + 0.1 BIG + 0.5 EUR.
WITH cum AS MATERIALIZED (
    SELECT c.step, c.class_symbol, c.kind, c.underlying, c.lot, origin.currency,
        part.asset, part.security, part.quantity
    FROM step.affected_classes c
    JOIN given.before_classes origin ON origin.__row = c.origin_row,
        unnest(c.deliverable) AS parts(part)
    WHERE c.has_basket OR c.changes_deliverable
), components AS (
    SELECT
        c.*,
        e.underlying AS event_share,
        e.adjustment.absorbs_right AS absorbs_right,
        e.adjustment.becomes,
        e.pays_fractions,
        cash.cash_n,
        cash.cash_d,
        e.price_ratio_n AS k_n,
        e.price_ratio_d AS k_d,
        -- The event replaces its own share, unless it turns a right into shares. If the right is still unknown, it is
        -- the security that the basket holds one for one with the share.
        c.asset = 'security' AND CASE
            WHEN NOT absorbs_right THEN c.security = coalesce(e.adjustment.fraction_security, event_share)
            WHEN r.step IS NOT NULL THEN c.security = r.right_security
            WHEN e.right IS NOT NULL THEN c.security = e.right
            ELSE c.security NOT IN (event_share, c.underlying)
                AND c.quantity = max(c.quantity) FILTER (c.security = event_share)
                    OVER (PARTITION BY c.step, c.class_symbol, c.kind)
        END AS is_replaced,
        -- A right is worth (1 − K) ÷ K shares. In the share's own class the lot grows by 1 ÷ K, so every quantity per
        -- share of the lot shrinks by K. With K = 0.25, 1 PAR + 1 right + 0.25 SPN becomes 1 PAR + 0.0625 SPN.
        CASE WHEN NOT absorbs_right THEN 1 WHEN c.underlying = event_share THEN k_d ELSE k_n END AS divisor
    FROM cum c
    JOIN step.events e USING (step)
    LEFT JOIN step.class_cash cash USING (step, currency)
    LEFT JOIN step.classes_with_rights r USING (step, class_symbol, kind)
), fractions AS (
    -- Cash in lieu: a contract's 12.5 shares at 104.44 become 12 shares and 52.22, which is rounded to the cent.
    SELECT
        *,
        scaled_1e10(lot) // 1000000 AS lot_1e4,
        lot_1e4 * (scaled_1e10(quantity) // 100) AS shares_1e12,
        shares_1e12 % 1000000000000 AS fraction_1e12
    FROM components
    WHERE pays_fractions AND is_replaced
), pieces_in_lieu AS (
    -- Both are then divided by the lot, to 8 decimals.
    SELECT step, class_symbol, kind, unnest([
        {asset: 'security', security: security, total: shares_1e12 - fraction_1e12},
        {
            asset: 'cash',
            security: currency,
            total: divide_half_up(fraction_1e12 * cash_n, 10000000000 * cash_d) * 10000000000
        }
    ]) AS piece, lot_1e4
    FROM fractions
), pieces AS (
    -- Each cum component becomes one or more pieces, each of n ÷ d units of 10^-8. Cash takes the class's currency.
    SELECT
        step, class_symbol, kind, piece.asset,
        coalesce(piece.security, currency) AS security,
        scaled_1e10(quantity) // 100 * piece.n AS n,
        piece.d
    FROM components, unnest(CASE
        -- DuckDB 1.5, which may read this query in a saved database, does not take `if` inside a struct.
        WHEN NOT is_replaced THEN [
            {asset: asset, security: security, n: CASE WHEN absorbs_right THEN k_n ELSE 1 END, d: divisor}
        ]
        WHEN absorbs_right THEN [{asset: 'security', security: event_share, n: k_d - k_n, d: divisor}]
        ELSE [
            {
                asset: part.asset,
                security: part.security,
                n: CASE WHEN part.asset = 'cash' THEN cash_n ELSE numerator(part.quantity) END,
                d: CASE WHEN part.asset = 'cash' THEN cash_d ELSE denominator(part.quantity) END
            }
            FOR part IN becomes
        ]
    END) AS pieces(piece)
    WHERE NOT (pays_fractions AND is_replaced)
    UNION ALL
    SELECT step, class_symbol, kind, piece.asset, piece.security, divide_half_up(piece.total, lot_1e4) AS n, 1
    FROM pieces_in_lieu
    WHERE n IS DISTINCT FROM 0
), with_common_denominator AS (
    -- Among the pieces of one security, the largest denominator is a multiple of the others.
    SELECT *, max(d) OVER (PARTITION BY step, class_symbol, kind, asset, security) AS common_d FROM pieces
), ex AS (
    -- The pieces of one security are added exactly, and then rounded half up to 8 decimals.
    SELECT
        step, class_symbol, kind, asset, security,
        CASE
            WHEN count(n) < count(*) THEN error('an event gives no rate for the currency of ' || class_symbol)
            ELSE (divide_half_up(sum(n * (common_d // d)), common_d)::DECIMAL(38, 0) * 0.00000001)::DECIMAL(18, 8)
        END AS quantity
    FROM with_common_denominator
    GROUP BY step, class_symbol, kind, asset, security, common_d
)
SELECT
    e.id AS event_id, step, kind, class_symbol AS class_symbol_cum, c.class_symbol_ex, asset, security,
    cum.quantity AS quantity_cum,
    ex.quantity AS quantity_ex
FROM cum
FULL JOIN ex USING (step, class_symbol, kind, asset, security)
JOIN step.affected_classes c USING (step, class_symbol, kind)
JOIN step.events e USING (step)

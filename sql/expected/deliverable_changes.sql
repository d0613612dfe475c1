-- Is each basket reported with what its share becomes, and the rest of it worth what it was?
-- key: event_id, class_symbol_cum, kind, security
-- since: 2
WITH cum AS MATERIALIZED (
    SELECT c.step, c.class_symbol, c.kind, c.symbol_ex, c.underlying, k.currency, part.asset, part.security, part.quantity
    FROM step.changed_baskets c JOIN given.before_classes k ON k.__row = c.origin, unnest(c.deliverable) AS t(part)
), judged AS (
    SELECT c.*, e.underlying AS share, e.adjustment.absorbs_right AS absorbs_right, e.adjustment.becomes,
        e.price_n AS k_n, e.price_d AS k_d,
        -- The right is the one named, or else the security that the basket holds one for one with the share.
        c.asset = 'security' AND CASE
            WHEN NOT absorbs_right THEN c.security = share
            WHEN e.right IS NOT NULL THEN c.security = e.right
            ELSE c.security NOT IN (share, c.underlying)
                AND c.quantity = max(c.quantity) FILTER (c.security = share) OVER (PARTITION BY c.step, c.class_symbol, c.kind)
        END AS is_replaced,
        -- A right is worth (1 − K) ÷ K shares. Where the lot grows by 1 ÷ K, all that it delivers shrinks by K.
        CASE WHEN NOT absorbs_right THEN 1 WHEN c.underlying = share THEN k_d ELSE k_n END AS per
    FROM cum c JOIN step.events e USING (step)
), pieces AS (
    SELECT step, class_symbol, kind, piece.asset, coalesce(piece.security, currency) AS security, piece.d,
        tenths(quantity) // 100 * piece.n AS n
    FROM judged, unnest(CASE
        WHEN NOT is_replaced THEN [{asset: asset, security: security, n: CASE WHEN absorbs_right THEN k_n ELSE 1 END, d: per}]
        WHEN absorbs_right THEN [{asset: 'security', security: share, n: k_d - k_n, d: per}]
        ELSE [{asset: p.asset, security: p.security, n: numerator(p.quantity), d: denominator(p.quantity)} FOR p IN becomes]
    END) AS t(piece)
), ex AS (
    -- Of the denominators of one security, the largest is a multiple of the others.
    SELECT step, class_symbol, kind, asset, security,
        (half_up(sum(n * (common // d)), common)::DECIMAL(38, 0) * 0.00000001)::DECIMAL(18, 8) AS quantity
    FROM (SELECT *, max(d) OVER (PARTITION BY step, class_symbol, kind, asset, security) AS common FROM pieces)
    GROUP BY step, class_symbol, kind, asset, security, common
)
SELECT e.id AS event_id, step, kind, class_symbol AS class_symbol_cum, c.symbol_ex AS class_symbol_ex, asset, security,
    cum.quantity AS quantity_cum, ex.quantity AS quantity_ex
FROM cum FULL JOIN ex USING (step, class_symbol, kind, asset, security)
JOIN step.changed_classes c USING (step, class_symbol, kind)
JOIN step.events e USING (step)

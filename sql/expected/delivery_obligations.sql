-- Does each delivery on the evening's underlyings receive its cum deliverable and pay its strike, or the reverse?
-- key: member, account, sub_account, class_symbol, security
-- since: 2
-- One row per pending delivery and leg. A positive quantity is received, and cash is rounded to the cent.
-- 5 calls exercised at 20, with a lot of 21 on a share and a right, receive 105 shares, 105 rights and −2,100.00 EUR.
WITH components AS MATERIALIZED (
    -- What each symbol with deliveries delivered before tonight, per share of its lot.
    SELECT
        s.*, c.underlying, c.currency,
        coalesce(b.asset, 'security') AS asset,
        coalesce(b.security, c.underlying) AS security,
        coalesce(b.quantity, 1) AS quantity_per_share
    FROM step.delivery_symbols s
    LEFT JOIN given.before_classes c ON (c.class_symbol, c.kind) = (s.class_symbol_cum, s.kind)
    LEFT JOIN given.before_deliverables b ON (b.class_symbol, b.kind) = (s.class_symbol_cum, s.kind)
    WHERE c.settlement IS DISTINCT FROM 'cash'
), affected_symbols AS (
    SELECT
        p.class_symbol_cum, p.kind, p.class_symbol_ex,
        -- A delivery class has no row among the classes, so it takes the currency of the classes on what it delivers.
        coalesce(min(p.currency), min(c.currency), 'EUR') AS currency
    FROM components p
    LEFT JOIN given.before_classes c ON p.asset = 'security' AND c.underlying = p.security
    GROUP BY p.class_symbol_cum, p.kind, p.class_symbol_ex
    HAVING bool_or(
        p.underlying IN (SELECT underlying FROM step.events)
        OR (p.asset = 'security' AND p.security IN (SELECT underlying FROM step.events))
    )
), legs AS (
    SELECT class_symbol_cum, kind, class_symbol_ex, 'deliverable' AS leg, asset, security, quantity_per_share
    FROM components
    SEMI JOIN affected_symbols USING (class_symbol_cum, kind)
    UNION ALL
    SELECT class_symbol_cum, kind, class_symbol_ex, 'strike', 'cash', currency, NULL FROM affected_symbols
), unrounded AS (
    SELECT
        d.member, d.account, d.sub_account, l.class_symbol_ex AS class_symbol, d.put_call, d.strike, d.exercise_date,
        l.leg, l.asset, l.security,
        -- An exercised call receives the deliverable and pays the strike. A put, or an assignment, does the reverse.
        (if(d.put_call = 'P', -1, 1) * (d.exercised - d.assigned))::DECIMAL(38, 0)
            * d.lot * coalesce(l.quantity_per_share, -d.strike) AS quantity
    FROM given.before_deliveries d
    JOIN legs l ON (l.class_symbol_cum, l.kind) = (d.class_symbol, if(d.put_call IS NULL, 'future', 'option'))
)
SELECT
    * REPLACE (if(asset = 'cash', round(quantity, 2)::DECIMAL(38, 12), quantity) AS quantity),
    -- The securities are always those from before the event: after a reverse split, the old shares.
    CASE WHEN asset = 'security' THEN 'cum' END AS shares_basis
FROM unrounded
-- A delivery with no strike has no strike leg.
WHERE quantity IS NOT NULL

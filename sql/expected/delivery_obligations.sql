-- Does each delivery on the evening's underlyings receive its cum deliverable and pay its strike, or the reverse?
-- key: member, account, sub_account, class_symbol, security
-- since: 2
WITH parts AS MATERIALIZED (
    SELECT p.*, c.underlying, c.currency, coalesce(b.asset, 'security') AS asset, coalesce(b.security, c.underlying) AS security,
        coalesce(b.quantity, 1) AS per_share
    FROM step.deliveries p
    LEFT JOIN given.before_classes c ON (c.class_symbol, c.kind) = (p.origin, p.kind)
    LEFT JOIN given.before_deliverables b ON (b.class_symbol, b.kind) = (p.origin, p.kind)
    WHERE c.settlement IS DISTINCT FROM 'cash'
), reached AS (
    -- A delivery class has no row among the classes, so its currency is that of the classes on what it delivers.
    SELECT p.origin, p.kind, p.symbol, coalesce(min(p.currency), min(c.currency), 'EUR') AS currency
    FROM parts p LEFT JOIN given.before_classes c ON p.asset = 'security' AND c.underlying = p.security
    GROUP BY p.origin, p.kind, p.symbol
    HAVING bool_or(p.underlying IN (SELECT underlying FROM step.events) OR p.asset = 'security' AND p.security IN (SELECT underlying FROM step.events))
), legs AS (
    SELECT origin, kind, symbol, 'deliverable' AS leg, asset, security, per_share FROM parts SEMI JOIN reached USING (origin, kind)
    UNION ALL
    SELECT origin, kind, symbol, 'strike', 'cash', currency, NULL FROM reached
), exact AS (
    SELECT d.member, d.account, d.sub_account, l.symbol AS class_symbol, d.put_call, d.strike, d.exercise_date, l.leg, l.asset, l.security,
        (if(d.put_call = 'P', -1, 1) * (d.exercised - d.assigned))::DECIMAL(38, 0) * d.lot * coalesce(l.per_share, -d.strike) AS quantity
    FROM given.before_deliveries d JOIN legs l ON (l.origin, l.kind) = (d.class_symbol, if(d.put_call IS NULL, 'future', 'option'))
)
SELECT * REPLACE (if(asset = 'cash', round(quantity, 2)::DECIMAL(38, 12), quantity) AS quantity) FROM exact WHERE quantity IS NOT NULL

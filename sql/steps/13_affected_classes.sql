-- Which classes does each event change, and what did each of them deliver before?
-- One row per event and class. An event changes the classes on its own share that move, and the classes on other shares
-- whose basket holds its share. Cash in lieu changes the classes on any share that deliver a fraction of its security.
-- `deliverable` is the cum basket, or one share if the class had no basket.
WITH expired_classes AS (
    -- A class whose series have all expired only keeps the cum terms for their delivery, so no event changes it.
    SELECT class_symbol, kind
    FROM given.before_series
    SEMI JOIN given.before_deliverables USING (class_symbol, kind)
    GROUP BY ALL
    HAVING max(expiry) <= (SELECT min(cum_date) FROM step.events)
), delivered AS (
    SELECT step, class_symbol, kind, asset, security, quantity FROM step.baskets
    UNION ALL
    -- A class with no basket delivers a fraction of its share if its lot has one.
    SELECT e.step, c.class_symbol, c.kind, 'security', c.underlying, 1
    FROM step.events e
    JOIN step.class_history c ON e.pays_fractions AND c.since_step < e.step AND coalesce(c.until_step >= e.step, true)
    ANTI JOIN step.baskets b ON (b.step, b.class_symbol, b.kind) = (e.step, c.class_symbol, c.kind)
), affected AS (
    -- The classes on the event's own share.
    SELECT
        since_step AS step, origin_row, kind, cum.class_symbol, cum.underlying, cum.lot, cum.method,
        class_symbol AS class_symbol_ex, lot AS lot_ex
    FROM step.class_history
    WHERE NOT cum.is_lepo_part
    UNION ALL
    -- The classes whose basket changes in place. They keep their symbol and their lot.
    SELECT e.step, c.origin_row, c.kind, c.class_symbol, c.underlying, c.lot, 'deliverable', c.class_symbol, c.lot
    FROM delivered b
    JOIN step.events e
        ON e.step = b.step AND b.asset = 'security' AND b.security = coalesce(e.adjustment.fraction_security, e.underlying)
    JOIN step.class_history c
        ON (c.class_symbol, c.kind) = (b.class_symbol, b.kind)
        AND c.since_step < e.step AND coalesce(c.until_step >= e.step, true)
    LEFT JOIN expired_classes expired
        ON (expired.class_symbol, expired.kind) = (c.class_symbol, c.kind) AND c.activity = 'as_given'
    LEFT JOIN step.classes_with_rights r ON (r.step, r.class_symbol, r.kind) = (e.step, c.class_symbol, c.kind)
    WHERE CASE
            -- A quantity has 8 decimals, so 3 × 0.33333333 counts as one whole share.
            WHEN e.pays_fractions THEN
                abs(c.lot::DECIMAL(38, 4) * b.quantity - round(c.lot::DECIMAL(38, 4) * b.quantity))
                    > c.lot::DECIMAL(38, 4) * 0.000000005
            ELSE e.reaches_other_baskets AND c.underlying <> e.underlying
        END
        AND is_in_only_classes(c.class_symbol, e.only_classes)
        AND (r.step IS NOT NULL OR e.step NOT IN (SELECT step FROM step.classes_with_rights))
        AND list_contains(e.contracts, c.kind)
        AND c.activity <> 'expired'
        AND expired.kind IS NULL
), baskets AS (
    SELECT step, class_symbol, kind, list({asset: asset, security: security, quantity: quantity}) AS basket
    FROM step.baskets
    GROUP BY ALL
)
SELECT
    c.*,
    m.changes_deliverable,
    m.moves_deliveries,
    [{asset: 'security', security: c.underlying, quantity: 1::DECIMAL(18, 8)}] AS one_share,
    coalesce(b.basket, one_share) AS deliverable,
    deliverable <> one_share AS has_basket
FROM affected c
JOIN step.methods m USING (method)
LEFT JOIN baskets b USING (step, class_symbol, kind)

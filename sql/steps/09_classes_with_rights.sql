-- In the second step of a rights issue, which security is the right, and which classes deliver it?
-- One row per such event and class that delivers the right. The event leaves every other class alone. An event has no
-- row if no unexpired class delivers the right, and it then reaches its classes as any other event does.
WITH underlyings AS (
    SELECT 0 AS since_step, class_symbol, kind, underlying FROM given.before_classes
    UNION ALL
    SELECT step, class_symbol_ex, kind, underlying_ex FROM given.class_map
), last_expiries AS (
    SELECT class_symbol, kind, max(expiry) AS last_expiry
    FROM given.before_series
    SEMI JOIN given.before_deliverables USING (class_symbol, kind)
    GROUP BY ALL
), baskets AS (
    SELECT
        e.step, b.class_symbol, b.kind, e.underlying AS event_share, e.right AS named_right,
        arg_max(u.underlying, u.since_step) AS underlying,
        list(DISTINCT b.security) AS securities,
        coalesce(max(u.since_step) = 0 AND max(x.last_expiry) <= e.cum_date, false) AS is_expired
    FROM step.events e
    JOIN step.baskets b ON b.step = e.step AND b.asset = 'security'
    JOIN underlyings u ON (u.class_symbol, u.kind) = (b.class_symbol, b.kind) AND u.since_step < e.step
    LEFT JOIN last_expiries x ON (x.class_symbol, x.kind) = (b.class_symbol, b.kind)
    WHERE e.adjustment.absorbs_right
        AND list_contains(e.contracts, b.kind)
        AND is_in_only_classes(b.class_symbol, e.only_classes)
    GROUP BY e.step, b.class_symbol, b.kind, e.underlying, e.right, e.cum_date
), components AS (
    SELECT *, unnest(securities) AS security
    FROM baskets
    WHERE underlying = event_share OR list_contains(securities, event_share)
), rights AS (
    -- The right is the security that the event names, or else the only one that is not the share or the class's own.
    SELECT DISTINCT step, security
    FROM components
    WHERE NOT is_expired AND coalesce(security = named_right, security NOT IN (event_share, underlying))
)
SELECT step, class_symbol, kind, CASE
    WHEN min(security) OVER (PARTITION BY step) = max(security) OVER (PARTITION BY step) THEN security
    ELSE error('the baskets hold several securities that could be the right, and the event names none')
END AS right_security
FROM components
SEMI JOIN rights USING (step, security)

-- What does each deposit on a changed class become, and under which symbol?
-- since: 2
WITH RECURSIVE changed AS MATERIALIZED (
    SELECT c.*, lag(c.step, 1, 0) OVER (PARTITION BY c.class_symbol, c.kind ORDER BY c.step) AS previous,
        e.underlying AS share, e.adjustment.absorbs_right OR e.renames AS keeps_baskets_whole,
        coalesce(e.adjustment.deposits, [{security: e.new_underlying, quantity: '1'}]) AS parts,
        coalesce(e.adjustment.deposits <> [{security: e.underlying, quantity: '1'}] AND NOT e.renames, false) AS converts,
        e.price_n AS k_n, e.price_d AS k_d,
        -- K alone says that shares were consolidated, but not into how many.
        e.adjustment.deposits IS NULL AND k_n > k_d AS limits_cover,
        converts OR limits_cover OR (e.new_underlying <> e.underlying AND NOT e.renames) AS is_doubtful
    FROM step.changed_classes c JOIN step.events e USING (step)
), holdings AS (
    -- What one unit of a deposit holds. With no security, that is all that its class delivers.
    SELECT *, share AS security, share AS held, 1::DECIMAL(18, 8) AS quantity FROM changed
    UNION ALL
    SELECT c.*, NULL, part.security, part.quantity FROM changed c, unnest(c.deliverable) AS t(part)
    WHERE part.asset = 'security' AND NOT (has_basket AND keeps_baskets_whole)
), conversions AS MATERIALIZED (
    SELECT step, class_symbol, kind, h.security, h.security IS NULL AND has_basket AS unpacked,
        CASE WHEN h.security IS NOT NULL OR unpacked OR converts THEN part.security END AS security_ex,
        tenths(h.quantity) * numerator(part.quantity) AS n, 10000000000 * denominator(part.quantity) AS d,
        held = share AND limits_cover AS limited, unpacked OR (held = share AND is_doubtful) AS indicative
    FROM holdings h, unnest(if(held = share, parts, [{security: held, quantity: '1'}])) AS t(part)
), walk AS (
    -- A deposit follows the option class of its symbol, unless it covers futures alone or there is no such class.
    SELECT d.__row, d.member, d.account, d.sub_account, d.class_symbol AS symbol_cum, 0::BIGINT AS step, d.class_symbol,
        CASE
            WHEN s.calls > 0 THEN 'option' WHEN s.futures > 0 THEN 'future'
            ELSE if(d.class_symbol IN (SELECT class_symbol FROM given.before_classes WHERE kind = 'option'), 'option', 'future')
        END AS kind,
        d.security, d.shares::HUGEINT AS shares, d.covering_shares::HUGEINT AS covering_shares, d.indicative
    FROM given.before_deposits d
    LEFT JOIN step.shorts s ON s.side = 'cum' AND s.sub_account IS NOT DISTINCT FROM d.sub_account
        AND (s.member, s.account, s.class_symbol) = (d.member, d.account, d.class_symbol)
    WHERE d.class_symbol IN (SELECT class_symbol FROM changed)
    UNION ALL
    SELECT w.__row, w.member, w.account, w.sub_account, w.symbol_cum, c.step, c.symbol_ex, w.kind,
        if(v.step IS NULL, w.security, v.security_ex), coalesce(w.shares * v.n // v.d, w.shares),
        CASE
            WHEN v.limited THEN least(
                (coalesce(w.covering_shares, w.shares) * v.n // v.d) * c.k_d // c.k_n,
                (coalesce(w.covering_shares, w.shares) * v.n // v.d) * tenths(c.lot_ex) // tenths(c.lot)
            )
            ELSE coalesce(w.covering_shares * v.n // v.d, w.covering_shares)
        END,
        w.indicative OR v.indicative IS TRUE
    FROM walk w
    JOIN changed c ON (c.class_symbol, c.kind) = (w.class_symbol, w.kind) AND w.step >= c.previous AND w.step < c.step
    LEFT JOIN conversions v ON (v.step, v.class_symbol, v.kind) = (c.step, c.class_symbol, c.kind) AND v.security IS NOT DISTINCT FROM w.security
)
SELECT member, account, sub_account, symbol_cum, class_symbol, security, min(__row) AS origin, sum(shares)::BIGINT AS shares,
    bool_or(indicative) AS indicative,
    CASE WHEN count(covering_shares) > 0 THEN sum(coalesce(covering_shares, shares))::BIGINT END AS covering_shares
FROM (FROM walk QUALIFY step = max(step) OVER (PARTITION BY __row))
GROUP BY member, account, sub_account, symbol_cum, class_symbol, security

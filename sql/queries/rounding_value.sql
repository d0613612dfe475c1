-- What value does each member gain (+) or lose (−) to the rounding of strikes, prices and lots?
-- The rounding of strikes is valued as if every option were exercised. The differential is the cash that compensates for
-- the rounding of options' lots.
WITH valued AS (
    SELECT p.run, p.event_id, p.member, m.kind, (p.long - p.short)::DECIMAL(38, 0) AS net, m.lot_ex,
        if(m.put_call = 'C', -1, 1) * coalesce(m.strike_ex - m.strike_cum::DECIMAL(38, 8) * m.k, 0) AS per_share_strike,
        m.settlement_price_ex - m.settlement_price_cum::DECIMAL(38, 8) * m.k AS per_share_price,
        m.settlement_price_cum * (m.lot_ex::DECIMAL(38, 4) * m.k - m.lot_cum) AS per_contract_lot
    FROM rp_ms59 p JOIN series_map m USING (run, event_id, isin_cum)
), paid AS (
    SELECT run, event_id, member, 'option' AS kind, sum(amount) AS amount FROM rp_mc10 GROUP BY ALL
)
SELECT run, event_id, member, kind,
    sum(net * lot_ex * per_share_strike) AS strike_rounding,
    sum(net * lot_ex * per_share_price) AS price_rounding,
    sum(net * per_contract_lot) AS lot_rounding,
    coalesce(any_value(amount), 0) AS differential
FROM valued LEFT JOIN paid USING (run, event_id, member, kind) GROUP BY ALL ORDER BY ALL

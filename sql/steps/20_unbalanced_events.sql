-- Which events pay cash on a series whose longs do not equal its shorts?
-- One row per such event. This is normal in one member's own book, which holds only one side of each trade.
SELECT event_id
FROM step.cash_totals
GROUP BY event_id
HAVING sum(imbalance) <> 0

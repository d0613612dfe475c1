-- Where longs equal shorts in every series, does an event's cash sum to within half a cent a position of zero?
-- Returns one row for each event and currency whose residual is too large. Each position's cash is rounded to the cent,
-- so 6 positions may leave at most 0.03. An unbalanced book, such as one member's own, is valid and has no such bound.
SELECT event_id, currency, sum(amount) AS residual, sum(positions)::BIGINT * 0.005 AS bound
FROM step.cash_totals
ANTI JOIN step.unbalanced_events USING (event_id)
GROUP BY event_id, currency
HAVING (abs(residual) <= bound) IS NOT TRUE

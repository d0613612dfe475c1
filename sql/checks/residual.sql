-- Where longs equal shorts in every series, does an event's cash sum to within half a cent a position of zero?
-- One member's own book is not balanced, and is valid.
SELECT event_id, currency, sum(amount) AS residual, sum(positions)::BIGINT * 0.005 AS bound
FROM step.cash ANTI JOIN step.unbalanced USING (event_id)
GROUP BY event_id, currency HAVING abs(residual) > bound

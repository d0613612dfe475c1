-- Which baskets decide how a class is adjusted?
-- No row: in format 1, a class was adjusted in the same way whether or not it delivered a basket.
SELECT 0::BIGINT AS step, 0::BIGINT AS since_step, class_symbol, kind, 'security' AS asset, security, quantity
FROM given.before_deliverables
LIMIT 0

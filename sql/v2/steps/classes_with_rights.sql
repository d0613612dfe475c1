-- In the second step of a rights issue, which classes deliver the right?
-- No row: up to format 2 the second step reached every class, and looked for the right in each basket separately.
SELECT 0::BIGINT AS step, class_symbol, kind, security AS right_security
FROM given.before_deliverables
LIMIT 0

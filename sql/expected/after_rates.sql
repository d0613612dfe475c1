-- Are the interest rates untouched?
-- key: expiry
-- since: 3
-- One row per expiry. No event changes an interest rate.
FROM given.before_rates

-- What effects does each method of adjustment have?
-- One row per method. Later files ask for an effect by its name. A method that is not listed here fails verification.
SELECT
    method,

    -- Effects on the figures of a contract.
    method IN ('lot', 'contracts') AS scales_prices,         -- Strikes and prices are multiplied by K.
    method IN ('lot') AS scales_lot,                         -- The lot is divided by K.
    method IN ('contracts') AS multiplies_contracts,         -- Longs, shorts and open interest are multiplied.
    method IN ('subtract') AS subtracts_cash,                -- Cash comes off strikes and stock futures' prices.
    method IN ('deliverable') AS changes_deliverable,        -- The contract delivers what the share has become.
    method IN ('close') AS closes_contracts,                 -- Positions are closed in cash at fair value.
    method IN ('nothing') AS is_neutral,                     -- No series is adjusted.
    method IN ('lot', 'deliverable') AS allows_differentials,  -- The rulebook's formula for differentials applies.

    -- Effects on which series and classes are reached.
    method IN ('names') AS reaches_every_series,             -- Even expired, unheld or unlisted series are changed.
    method IN ('names') AS moves_every_class,                -- Even a class with no series moves, and none remains.
    method IN ('names') AS keeps_isins,                      -- ISINs and codes stay, whatever the rulebook says.
    method IN ('names') AS applies_to_baskets,               -- A class that delivers a basket takes this method too.

    -- Effects on the other tables of the book.
    method IN ('names') AS moves_deliveries,                 -- Pending deliveries take their class's new symbol.
    method IN ('names') AS moves_paid_dividends,             -- Paid dividends take the share's new symbol.
    method IN ('lot', 'contracts', 'subtract', 'deliverable', 'close', 'nothing') AS cancels_orders,
    method IN ('lot', 'contracts', 'subtract', 'deliverable', 'close', 'nothing') AS may_suspend_exercise,
    method IN ('lot', 'contracts', 'subtract', 'deliverable', 'close', 'nothing') AS converts_deposits,
    method IN ('lot', 'contracts', 'subtract', 'deliverable', 'close', 'nothing') AS scales_risk_arrays
FROM (
    VALUES ('lot'), ('contracts'), ('subtract'), ('deliverable'), ('close'), ('names'), ('nothing')
) methods(method)

-- What effects does each method of adjustment have?
-- One row per method. Later files ask for an effect by its name. A method that is not listed here fails verification.
WITH methods AS (
    -- An event that `is_economic` changes what the share is worth or what it is. The others only change records.
    FROM (VALUES
        ('lot', true), ('contracts', true), ('subtract', true), ('deliverable', true), ('close', true), ('nothing', true),
        ('names', false), ('expiry', false), ('cash_in_lieu', false)
    ) methods(method, is_economic)
)
SELECT
    method,

    -- Effects on the terms of a contract.
    method IN ('lot', 'contracts') AS scales_prices,           -- Strikes and prices are multiplied by K.
    method IN ('lot') AS scales_lot,                           -- The lot is divided by K.
    method IN ('contracts') AS multiplies_contracts,           -- Longs, shorts and open interest are multiplied.
    method IN ('subtract') AS subtracts_cash,                  -- Cash comes off strikes and stock futures' prices.
    method IN ('deliverable') AS changes_deliverable,          -- The contract delivers what the share has become.
    method IN ('close') AS closes_contracts,                   -- Positions are closed in cash at fair value.
    method IN ('expiry') AS moves_expiry,                      -- Series take a new expiry date.
    method IN ('cash_in_lieu') AS pays_fractions,              -- A fraction of a share in a basket becomes cash.
    method IN ('nothing') AS is_neutral,                       -- No series is adjusted.
    method IN ('lot', 'deliverable') AS allows_differentials,  -- The rulebook's formula for differentials applies.

    -- Effects on which series and classes are reached.
    method IN ('lot', 'contracts', 'subtract', 'deliverable', 'names') AS moves_classes,
    method IN ('lot', 'contracts', 'subtract', 'deliverable', 'names', 'close') AS reaches_other_baskets,
    method IN ('names') AS reaches_every_series,               -- Even expired, unheld or unlisted series are changed.
    method IN ('names') AS moves_every_class,                  -- Even a class with no series moves, and none remains.
    method IN ('names', 'expiry') AS applies_to_baskets,       -- A class that delivers a basket takes this method too.
    NOT is_economic AS keeps_isins,                            -- ISINs and codes stay, whatever the rulebook says.

    -- Effects on the other tables of the book.
    method IN ('names') AS moves_deliveries,                   -- Pending deliveries take their class's new symbol.
    method IN ('names') AS moves_paid_dividends,               -- Dividends take the share's new symbol.
    method IN ('lot', 'contracts', 'subtract', 'deliverable') AS restates_share_price,
    is_economic AS cancels_orders,
    is_economic AS may_suspend_exercise,
    is_economic AS converts_deposits,
    is_economic AS scales_risk_arrays
FROM methods

-- What do each event's terms give for K, and what does one share become?
-- One row per event. This is the only file with a formula for each type of event, and an unlisted type fails here.
--
-- Each type states those of the following that apply to it. A pair [a, b] is the ratio a ÷ b.
--   k              K before rounding. It is NULL if a term is missing, and the published K then stands in.
--   k_at_most_1    A K above 1 counts as 1, because a holder would decline the offer.
--   shares, cash   What the holder of one share has afterwards. `shares` is NULL if the terms give only a value.
--   other_shares   How many of the `distributed_security` the holder has as well.
--   is_payout      The event pays something out of the share's value, so the share itself remains.
--   method         The only possible method, where the rulebook has no choice.
--   absorbs_right  K turns a right in the basket into shares.
--
-- Every term here is its value × `one` (see 03_event_terms.sql), so `one` stands wherever a formula has the number 1.
WITH terms AS (
    SELECT
        step, type, one,
        details['distributed_security'] AS distributed_security,
        term['cum_price'] AS cum_price,
        term['ex_price'] AS ex_price,
        term['new'] AS new,
        term['held'] AS held,
        term['subscription_price'] AS subscription_price,
        coalesce(term['dividend_gap'], 0) AS dividend_gap,
        term['dividend'] AS dividend,
        coalesce(term['ordinary_dividend'], 0) AS ordinary_dividend,
        term['cash'] AS cash,
        term['share_price'] AS share_price,
        term['right_price'] AS right_price,
        term['shares_before'] AS shares_before,
        term['shares_after'] AS shares_after,
        term['distributed_shares'] AS distributed_shares,
        term['distributed_price'] AS distributed_price,
        term['exchange_ratio'] AS exchange_ratio,
        term['acquirer_price'] AS acquirer_price,
        term['offer_price'] AS offer_price,
        term['fraction'] AS fraction
    FROM step.events
    JOIN step.event_terms USING (step)
), formulas AS MATERIALIZED (
    SELECT step, one, cum_price, ordinary_dividend, distributed_security, CASE
        -- The exchange publishes K, and there are no terms to derive it from.
        WHEN type = 'coefficient' THEN {k: NULL::HUGEINT[]}

        -- 1 new share at 5 for 4 held at 10: the ex price is (10 × 4 + 5 × 1) ÷ 5 = 9, so K = 0.9.
        WHEN type = 'rights_issue' THEN {
            k: if(
                ex_price IS NOT NULL,
                [ex_price, cum_price],
                [cum_price * held + (subscription_price + dividend_gap) * new, cum_price * (held + new)]
            ),
            k_at_most_1: true
        }

        -- A dividend of 0.70 on a price of 25: K = 24.30 ÷ 25 = 0.972.
        WHEN type = 'extraordinary_dividend' THEN {
            k: [cum_price - ordinary_dividend - dividend, cum_price - ordinary_dividend],
            shares: CASE WHEN dividend IS NOT NULL THEN [1, 1] END,
            cash: dividend,
            is_payout: true
        }

        -- The share gives way to the securities of the event's own `basket`, which checks/entitlements.sql reads.
        WHEN type = 'basket' THEN {method: 'deliverable', shares: [0, 1], cash: cash}

        -- A share at 3.20 and a right at 1.35: K = 3.20 ÷ 4.55 = 0.7032967...
        WHEN type = 'basket_to_shares' THEN {
            method: 'lot',
            k: [share_price, share_price + right_price],
            absorbs_right: true
        }

        -- 1 share becomes 2: K = 0.5.
        WHEN type = 'split' THEN {k: [shares_before, shares_after], shares: [shares_after, shares_before]}

        -- 1 new share for 4 held: K = 4 ÷ 5 = 0.8.
        WHEN type = 'bonus_issue' THEN {k: [held, held + new], shares: [held + new, held]}

        -- 0.1 of a share worth 20, on a price of 10: K = (10 − 2) ÷ 10 = 0.8.
        WHEN type = 'distribution' THEN {
            k: [(cum_price - coalesce(cash, 0)) * one - distributed_shares * distributed_price, cum_price * one],
            shares: CASE WHEN distributed_security IS NOT NULL AND distributed_shares IS NOT NULL THEN [1, 1] END,
            other_shares: distributed_shares,
            cash: cash,
            is_payout: true
        }

        -- 2.00 is returned on a price of 10, and 5 shares become 4: K = 8 ÷ 10 × 5 ÷ 4 = 1.
        WHEN type = 'capital_return' THEN {
            k: [
                (cum_price - ordinary_dividend - cash) * coalesce(shares_before, 1),
                (cum_price - ordinary_dividend) * coalesce(shares_after, 1)
            ],
            shares: CASE WHEN cash IS NOT NULL THEN [coalesce(shares_after, 1), coalesce(shares_before, 1)] END,
            cash: cash,
            is_payout: true
        }

        -- 0.4 of a share worth 20, and 2.00 in cash: K = 1 ÷ (0.4 + 2 ÷ 20) = 2.
        WHEN type IN ('merger', 'conversion') THEN {
            k: if(
                coalesce(cash, 0) = 0,
                [one, exchange_ratio],
                [acquirer_price * one, exchange_ratio * acquirer_price + cash * one]
            ),
            shares: [exchange_ratio, one],
            cash: cash
        }

        -- 20% of the shares are bought at 14, on a price of 10: K = (10 − 0.2 × 14) ÷ 0.8 ÷ 10 = 0.9.
        WHEN type = 'partial_tender' THEN {
            k: [cum_price * one - fraction * offer_price, (one - fraction) * cum_price],
            k_at_most_1: true
        }

        WHEN type = 'close_out' THEN {method: 'close', shares: [0, 1], cash: offer_price}

        WHEN type = 'rename' THEN {method: 'names', shares: [1, 1]}

        WHEN type = 'expiry_change' THEN {method: 'expiry'}

        WHEN type = 'cash_in_lieu' THEN {method: 'cash_in_lieu'}

        ELSE fail_on_unknown('event type', type)
    END AS formula
    FROM terms
), flattened AS (
    SELECT
        *,
        CASE
            WHEN formula.k[1] IS NULL OR formula.k[2] IS NULL THEN NULL
            WHEN formula.k_at_most_1 AND formula.k[1] > formula.k[2] THEN [1, 1]
            ELSE formula.k
        END AS k,
        formula.shares[1] IS NOT NULL AND formula.shares[2] IS NOT NULL AS states_entitlement
    FROM formulas
)
SELECT
    step, one, cum_price, ordinary_dividend,
    k[1] AS k_n,
    k[2] AS k_d,
    states_entitlement,
    CASE WHEN states_entitlement THEN formula.shares[1] END AS shares_n,
    CASE WHEN states_entitlement THEN formula.shares[2] END AS shares_d,
    CASE WHEN states_entitlement THEN coalesce(formula.cash, 0) END AS cash,
    CASE WHEN states_entitlement THEN distributed_security END AS other_security,
    formula.other_shares,
    formula.is_payout IS TRUE AS is_payout,
    formula.method AS fixed_method,
    formula.absorbs_right IS TRUE AS absorbs_right
FROM flattened

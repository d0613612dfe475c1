-- Does the cover report give the contracts that each deposit covers before and after, and its shortfall?
-- key: member, account, sub_account, class_symbol_cum
-- of: before_deposits
SELECT cum.member, cum.account, cum.sub_account, cum.symbol AS class_symbol_cum, ex.symbol AS class_symbol_ex, cum.shares,
    cum.short_contracts::BIGINT AS short_contracts,
    cum.covered::BIGINT AS covered_contracts_cum, ex.covered::BIGINT AS covered_contracts_ex,
    cum.shortfall::BIGINT AS shortfall_shares_cum, ex.shortfall::BIGINT AS shortfall_shares
FROM step.deposits cum JOIN step.deposits ex ON ex.__row = cum.__row AND cum.side = 'cum' AND ex.side = 'ex'

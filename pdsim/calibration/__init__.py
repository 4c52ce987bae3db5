"""From quoted options to dynamics that agree with them.

`calibrate` runs the steps in this order. `placing` finds each quote's contract and expiry,
`quote_units` its units, and `parity` the future that it was struck against. `implied` gives its
volatility, or the reason to set it aside. `expiry_fits` takes each expiry to `smile_fit`,
`term_structure` joins them, `period_options` does so for quarters and years, and `outcome` with
`chain_doubts` is what a user sees of it all.
`matching` is the case of one quote, and one factor for everything.

The steps hand on one table, with a row for each quote. To those of `Chain.rows` they add:

maturity, years, life   The times to the contract's expiry and to the option's, from today; and the
                        latter from the quote's own date. A period has its months' mean maturity.
n_months                For how many months the contract delivers.
forward, is_quoted      The contract's price on the curve, and whether that is a quote.
future, is_own, is_off  The price that the option was struck against; whether that is the chain's
                        own; and whether it contradicts a quote of the curve.
sign, tick              1 for a call and −1 for a put; and the step of the chain's prices.
growth, own_growth      One over the discount factor: at the user's rate, and at the chain's.
forecast, sd, fitted    σ·√t from the futures alone, as quoted, and on the fitted smile.
noise                   The standard error of `sd`, as a share of it.
shortfall, is_doubted,  Signs of a fault, which `chain_doubts` turns into warnings.
is_crossed
reason                  Why the row is set aside. The first reason stays.
"""

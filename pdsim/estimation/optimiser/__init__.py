"""Maximising a likelihood that has many local optima. Read in this order:

parameters    θ, the vector of all parameters
constraints   which entries of θ may move, and within what bounds
space         u, the free entries in coordinates of size about 1, given the `scales`
problem       the log-likelihood of θ
linearisation its score and Fisher information in u, with the compiled `sums`
climb         one local search
search        many of them: from `starts`, first on a `subsample`, keeping the `distinct` optima
curvature     the observed information at the optimum
uncertainty   standard errors from that

`runner` runs the climbs in parallel, `sharing` lets idle threads help one, and `best_so_far` keeps
what a cancelled fit returns.
"""

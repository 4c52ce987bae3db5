"""Maximum likelihood: parameters, search, standard errors and the result."""

"""Results for people to read: the review of a fit, its findings, charts and reports."""

"""A count's measures: what they mean, and the columns that feed them."""

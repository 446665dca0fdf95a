"""Other people's methods, for comparison. Nothing of trackmean's own depends on them."""

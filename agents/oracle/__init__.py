"""The distributions that a scenario really has: the priors of the `oracle`, and a yardstick."""

"""Many runs: a study, its sweep on one machine or a cluster, and the comparison of its variants."""

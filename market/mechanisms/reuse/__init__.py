"""Reuse in space and time, after Huang, Sun, Li, Chen, Xiao and Huang, "Truthful Auction Mechanisms with Performance
Guarantee in Secondary Spectrum Markets"; with the true optimum, VCG and the repairs."""

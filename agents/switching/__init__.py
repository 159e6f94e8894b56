"""What the auctioneer learns from past reports, and when it changes its mechanism."""

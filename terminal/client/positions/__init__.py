"""Where a user stands: holdings, cash, the pledge pool, profit and limits."""

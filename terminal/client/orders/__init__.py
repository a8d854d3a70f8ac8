"""Orders that no ticket makes: baskets, quotes, answers, and batches of contracts."""

"""How an engine is reached: on this machine, or across a desk."""

"""From a market to a result: the one call of the engine, and batches of it."""

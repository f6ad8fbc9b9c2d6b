"""Objects that no block can know alone: fault surfaces, bodies and tracked horizons."""

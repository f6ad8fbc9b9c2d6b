"""Steps, and evaluating them on regions of a survey."""

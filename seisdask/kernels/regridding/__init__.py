"""Reading traces between their samples and between each other, and time against depth."""

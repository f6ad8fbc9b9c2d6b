"""From the bytes of a horizon, well or path file to a table or a grid, before any survey."""

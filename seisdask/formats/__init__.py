"""The formats that surveys are read from and written to. `table` lists them."""

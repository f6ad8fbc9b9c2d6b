"""SEG-Y files as lazy surveys, and volumes as SEG-Y files. `seisdask_ingest` knows the format."""

from seisdask.formats.export_passes import ExportReport
from seisdask.formats.segy.exporting import to_segy, write_segy
from seisdask.formats.segy.ingesting import ingest, open_segy, segy_to_zarr

# As `formats.table` asks for them.
open_file, write_file = open_segy, write_segy
__all__ = ["ExportReport", "ingest", "open_segy", "segy_to_zarr", "to_segy", "write_segy"]

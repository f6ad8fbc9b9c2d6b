"""VDS, the cubes of OSDU, as `formats.table` asks for them."""

from seisdask.formats.reading import Reader
from seisdask.formats.vds.reading import read_survey

_reader = Reader("vds", read_survey)
open_file, ingest, describe = _reader.open_file, _reader.ingest, _reader.describe

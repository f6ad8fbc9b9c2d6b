"""ZGY, the bricked cubes of Petrel, as `formats.table` asks for them."""

from seisdask.formats.reading import Reader
from seisdask.formats.zgy.reading import read_survey

_reader = Reader("zgy", read_survey)
open_file, ingest, describe = _reader.open_file, _reader.ingest, _reader.describe

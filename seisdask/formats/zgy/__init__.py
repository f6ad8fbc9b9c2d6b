"""ZGY, the bricked cubes of Petrel, as `formats.table` asks for them."""

from functools import partial

from seisdask.formats.exporting import write_cubes
from seisdask.formats.reading import Reader
from seisdask.formats.zgy.reading import read_survey
from seisdask.formats.zgy.writing import ZgyFile

_reader = Reader("zgy", read_survey)
open_file, ingest, describe = _reader.open_file, _reader.ingest, _reader.describe
write_file = partial(write_cubes, ZgyFile)

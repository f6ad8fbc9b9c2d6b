"""`seisdask export --field`."""

import segyio
from numpy.testing import assert_array_equal

from tests.segy.files import cube


def test_line_numbers_can_be_written_where_another_program_wants_them(path, tmp_path, command):
    file, out = cube()[0], tmp_path / "out.sgy"
    places = ("--field", "inline=9", "--field", "crossline=CDP")
    assert command("export", file.write(path), "amplitude", out, *places)[0] == 0
    with segyio.open(out, iline=9, xline=21) as written:
        assert_array_equal(written.ilines, range(10, 15))
        assert_array_equal(written.xlines, range(20, 26))

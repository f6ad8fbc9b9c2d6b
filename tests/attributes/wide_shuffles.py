"""Importing this makes steering take its path for AVX-512, on any processor.

The process needs a NUMBA_CACHE_DIR of its own.
"""

from unittest.mock import patch

from llvmlite import ir

from seisdask.kernels.toolkit import simd_traces
from seisdask.kernels.toolkit.simd import IR_INT, LANES


def _permuted(builder, pair, indices):
    """VPERMI2PS, lane by lane: the low five bits of an index choose among the two vectors."""
    both = builder.shuffle_vector(*pair, ir.VectorType(IR_INT, 2 * LANES)([*range(2 * LANES)]))

    def chosen(index):
        result = pair[0]
        for lane in map(IR_INT, range(LANES)):
            place = builder.and_(builder.extract_element(index, lane), IR_INT(2 * LANES - 1))
            result = builder.insert_element(result, builder.extract_element(both, place), lane)
        return result

    return list(map(chosen, indices))


patch.multiple(simd_traces, _permuted=_permuted, _permutes=lambda context: True).start()

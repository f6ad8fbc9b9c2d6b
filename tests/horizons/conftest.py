from tests.viz.reads import chunk_reads  # noqa: F401

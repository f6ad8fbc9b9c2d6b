from seisdask_ingest.io.location import PARTIAL_SUFFIX as PARTIAL_SUFFIX  # until its user switches

"""Job files: many surveys through ingest, attributes and export, with nobody watching."""

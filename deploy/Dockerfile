# From the repository's root: docker build -f deploy/Dockerfile -t seisdask .
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY ingest ingest
COPY seisdask seisdask
RUN python -m venv /opt/seisdask && /opt/seisdask/bin/pip install --no-cache-dir ".[s3]"

FROM python:3.12-slim
COPY --from=build /opt/seisdask /opt/seisdask
ENV PATH=/opt/seisdask/bin:$PATH NUMBA_CACHE_DIR=/var/cache/numba MPLCONFIGDIR=/tmp/matplotlib
# Kernels are built for this machine's processor. Any user may add those that another one needs.
RUN useradd --uid 1000 --create-home seisdask && seisdask compile && chmod -R a+rwX /var/cache/numba
USER 1000:1000
WORKDIR /data
CMD ["seisdask", "--help"]

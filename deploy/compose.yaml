# A scheduler and two workers with mutual TLS. No port is published.
#
#   deploy/make-certificates.sh ~/seisdask-tls
#   export SEISDASK_TLS=~/seisdask-tls SEISDASK_DATA=/folder/with/job.toml
#   export SEISDASK_USER="$(id -u):$(id -g)"
#   docker compose -f deploy/compose.yaml run --build --rm job
name: seisdask

x-common: &common
  image: seisdask
  init: true
  user: ${SEISDASK_USER:?set it to UID:GID of the owner of the data}
  volumes:
    - ${SEISDASK_DATA:?set it to the folder that holds job.toml}:/data
    - ${SEISDASK_TLS:?set it to the folder from make-certificates.sh}:/tls:ro

services:
  scheduler:
    <<: *common
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    command: >-
      dask scheduler --protocol tls --port 8786 --dashboard-address 127.0.0.1:8787
      --tls-ca-file /tls/ca.crt --tls-cert /tls/tls.crt --tls-key /tls/tls.key

  worker:
    <<: *common
    pull_policy: never
    restart: unless-stopped
    depends_on: [scheduler]
    deploy:
      replicas: 2
    command: >-
      dask worker tls://scheduler:8786 --nthreads 2 --memory-limit 4GB
      --dashboard-address 127.0.0.1:0
      --tls-ca-file /tls/ca.crt --tls-cert /tls/tls.crt --tls-key /tls/tls.key

  job:
    <<: *common
    pull_policy: never
    profiles: [job]
    depends_on: [worker]
    stop_grace_period: 2m
    command: >-
      seisdask run /data/job.toml --scheduler tls://scheduler:8786 --timeout 120
      --tls-ca-file /tls/ca.crt --tls-cert /tls/tls.crt --tls-key /tls/tls.key

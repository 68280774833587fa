# A Dask scheduler and its workers. From the folder that holds the specs:
#   docker compose --file path/to/compose.yaml up --detach --scale worker=4
#   docker compose --file path/to/compose.yaml run --rm --user "$(id -u):$(id -g)" --volume "$PWD:/data" \
#       cavitas batch *.toml --out night --scheduler tcp://127.0.0.1:8786
#
# Whoever reaches a scheduler can run any code on its workers. So all services share one loopback interface, and
# have no other.
name: cavitas

services:
  scheduler:
    image: cavitas
    build:
      context: ..
      dockerfile: docker/Dockerfile
    network_mode: none
    restart: unless-stopped
    command: dask scheduler --host 127.0.0.1 --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0

  worker:
    image: cavitas
    pull_policy: never
    network_mode: service:scheduler
    depends_on: [scheduler]
    restart: unless-stopped
    deploy:
      replicas: 2
    command: dask worker tcp://127.0.0.1:8786 --host 127.0.0.1 --nthreads 1 --no-dashboard --dashboard-address 127.0.0.1:0

  cavitas:
    image: cavitas
    pull_policy: never
    profiles: [run]
    network_mode: service:scheduler
    depends_on: [scheduler]
    volumes: ["cache:/cache"]

volumes:
  cache:

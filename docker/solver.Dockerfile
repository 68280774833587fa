# openEMS alone, for --container. It has no gmsh, and so also builds on ARM. From the repository's root:
#   docker build --file docker/solver.Dockerfile --tag cavitas-solver .
# BASE must be Debian 12, whose openEMS is the one pinned below.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS system
ARG OPENEMS_VERSION=0.0.35+git20190103.6a75e98+dfsg.1-3.2
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "openems=${OPENEMS_VERSION}"
COPY docker/gather.sh /docker/
RUN bash /docker/gather.sh /image

FROM scratch
COPY --from=system /image /
ENV PATH=/usr/bin HOME=/tmp
USER 1000
WORKDIR /data
ENTRYPOINT ["openEMS"]

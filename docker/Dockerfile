# From the repository's root: docker build --file docker/Dockerfile --tag cavitas .
# BASE must be Debian 12, whose openEMS is the one pinned below.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
ARG PIP_INDEX_URL
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ca-certificates python3-venv
COPY . /source
RUN python3 -m venv /opt/cavitas \
    && /opt/cavitas/bin/python -m pip install --no-cache-dir "/source[cluster]" \
    && /opt/cavitas/bin/python -m pip uninstall --yes pip setuptools

FROM ${BASE}
ARG OPENEMS_VERSION=0.0.35+git20190103.6a75e98+dfsg.1-3.2
# The libraries are those that gmsh's wheel links to.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        "openems=${OPENEMS_VERSION}" python3 tini \
        libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --no-create-home --home-dir /tmp cavitas \
    && install -d -m 1777 /data /cache
COPY --from=build /opt/cavitas /opt/cavitas
COPY docker/entrypoint.sh /opt/cavitas/entrypoint.sh
# Any user id can run the image, so that files in a mounted folder belong to its owner.
ENV PATH=/opt/cavitas/bin:/usr/local/bin:/usr/bin:/bin HOME=/tmp USER=cavitas LANG=C.UTF-8 CAVITAS_CACHE=/cache
USER 1000
WORKDIR /data
ENTRYPOINT ["tini", "-s", "--", "sh", "/opt/cavitas/entrypoint.sh"]
CMD ["--help"]

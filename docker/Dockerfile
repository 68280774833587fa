# From the repository's root: docker build --file docker/Dockerfile --tag cavitas .
# BASE must be Debian 12, whose openEMS is the one pinned below.
ARG BASE=debian:bookworm-slim

# pip has a venv of its own, so that it stays out of the image.
FROM ${BASE} AS tools
ARG PIP_INDEX_URL
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ca-certificates python3-venv \
    && python3 -m venv --without-pip /opt/cavitas \
    && python3 -m venv /opt/tools \
    && /opt/tools/bin/pip install --no-cache-dir hatchling

# A stage apart, so that no other change to pyproject.toml installs the libraries again.
FROM tools AS requirements
COPY pyproject.toml /source/
RUN cd /source && python3 -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
print(*project['dependencies'], *project['optional-dependencies']['cluster'], sep='\n')" > /requirements.txt \
    && touch --date=@0 /requirements.txt

FROM tools AS system
ARG OPENEMS_VERSION=0.0.35+git20190103.6a75e98+dfsg.1-3.2
ARG PIP_INDEX_URL
COPY --from=requirements /requirements.txt /
# The libraries are those that gmsh's wheel links to.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        "openems=${OPENEMS_VERSION}" netbase tini libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 \
    && useradd --uid 1000 --no-create-home --home-dir /tmp cavitas \
    && /opt/tools/bin/pip --python /opt/cavitas/bin/python install --no-cache-dir --requirement /requirements.txt
COPY docker/entrypoint.sh docker/gather.sh /docker/
RUN bash /docker/gather.sh /image /opt/cavitas

FROM tools AS package
COPY . /source
RUN /opt/tools/bin/pip wheel --no-deps --no-build-isolation --wheel-dir /wheel /source \
    && /opt/tools/bin/pip --python /opt/cavitas/bin/python install --no-deps /wheel/*.whl

FROM scratch
COPY --from=system /image /
# Any user id can run the image, so that files in a mounted folder belong to its owner.
ENV PATH=/opt/cavitas/bin:/usr/bin:/usr/sbin HOME=/tmp USER=cavitas LANG=C.UTF-8 CAVITAS_CACHE=/cache
USER 1000
WORKDIR /data
ENTRYPOINT ["tini", "-s", "--", "sh", "/opt/cavitas/entrypoint.sh"]
CMD ["--help"]
# Last, as it alone changes with the source.
COPY --from=package /opt/cavitas /opt/cavitas

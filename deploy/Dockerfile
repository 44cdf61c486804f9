# Build from the repository's root: docker build -f deploy/Dockerfile -t sketchlda .
FROM python:3.12-slim AS build
ARG EXTRAS=s3
COPY . /source
RUN python -m venv /opt/sketchlda && /opt/sketchlda/bin/pip install --no-cache-dir "/source[${EXTRAS}]"

FROM python:3.12-slim
COPY --from=build /opt/sketchlda /opt/sketchlda
# A new named volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --no-create-home sketchlda && install -d -o 10001 -g 10001 /cache /data /shared
# Kernels are compiled for the CPU that they run on, and numba only uses a cache that it can write.
# As volumes, these two stay writable on a read-only root.
ENV PATH=/opt/sketchlda/bin:$PATH NUMBA_CACHE_DIR=/cache
VOLUME /cache /tmp
USER 10001:10001
WORKDIR /shared
ENTRYPOINT ["sketchlda"]
CMD ["--help"]

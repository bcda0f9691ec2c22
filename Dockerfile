FROM python:3.13-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY pgpc_core pgpc_core
COPY app app
RUN python -m venv /opt/pgpc \
    && /opt/pgpc/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim
RUN useradd --uid 10001 --no-create-home pgpc && install -d -o pgpc /data
COPY --from=build /opt/pgpc /opt/pgpc
# Kernels are compiled for the processor that runs them, so their cache belongs in the volume.
ENV PATH=/opt/pgpc/bin:$PATH \
    PGPC_HOST=0.0.0.0 \
    PGPC_PORT=8000 \
    PGPC_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/data/kernels \
    MPLCONFIGDIR=/data/matplotlib
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=120s CMD ["python", "-c", "import os, urllib.request; urllib.request.urlopen(f'http://127.0.0.1:{os.environ[\"PGPC_PORT\"]}/readyz', timeout=5)"]
ENTRYPOINT ["pgpc"]
CMD ["serve"]

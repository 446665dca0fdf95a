ARG BASE=python:3.12-slim

FROM ${BASE} AS build
ENV PATH=/opt/venv/bin:$PATH NUMBA_CACHE_DIR=/opt/kernels
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY service service
COPY clients clients
RUN python -m venv /opt/venv \
    && pip install --no-cache-dir --constraint constraints.txt \
        ".[parquet,postgres,xlsx]" "./clients[feeds]" \
    && trackmean warm

FROM ${BASE}
RUN useradd --uid 10001 --create-home trackmean && install -d -o trackmean /data
COPY --from=build /opt/venv /opt/venv
# Writable, because another kind of processor needs the kernels compiled again.
COPY --from=build --chown=trackmean /opt/kernels /opt/kernels
ENV PATH=/opt/venv/bin:$PATH NUMBA_CACHE_DIR=/opt/kernels
# With a read-only root, the kernels are copied here, and Matplotlib needs a folder to write to.
ENV XDG_CACHE_HOME=/data/.cache MPLCONFIGDIR=/data/.cache/matplotlib
# A bridge's spool.
ENV XDG_STATE_HOME=/data/.state
ENV TRACKMEAN_HOST=0.0.0.0 TRACKMEAN_PORT=8000 TRACKMEAN_DATA=/data
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --start-period=180s CMD ["trackmean", "ready"]
ENTRYPOINT ["trackmean"]
CMD ["serve"]

# From the repository's root: docker build -f docker/Dockerfile -t stream-kcore .

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
# Of Plotly the page needs one script, and none of the generated Python classes.
RUN python -m venv --without-pip /opt/venv \
    && pip --python /opt/venv/bin/python install --no-cache-dir --constraint constraints.txt . \
    && rm -r /opt/venv/lib/python3.11/site-packages/plotly/graph_objs

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --gid 0 --home-dir /var/lib/stream-kcore --no-create-home kcore \
    && install -d -o 10001 -g 0 -m 775 /var/lib/stream-kcore /var/cache/stream-kcore
COPY --from=build /opt/venv /opt/venv
COPY docker/compile_kernels.py docker/healthcheck.py /opt/stream-kcore/
COPY docker/job.toml /etc/stream-kcore/job.toml

# Numba keys its cache by CPU model. "generic" makes the kernels compiled here valid on any machine.
ENV PATH=/opt/venv/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/stream-kcore \
    NUMBA_CPU_NAME=generic
USER 10001
WORKDIR /var/lib/stream-kcore
# Writable by the group, for platforms that run the image under a user id of their own.
RUN umask 002 && python /opt/stream-kcore/compile_kernels.py

VOLUME /var/lib/stream-kcore
EXPOSE 9464
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["python", "/opt/stream-kcore/healthcheck.py"]
ENTRYPOINT ["stream-kcore"]
CMD ["run", "--config", "/etc/stream-kcore/job.toml"]

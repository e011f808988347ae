FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY alembic alembic
COPY app app
RUN python -m venv /opt/wearwise \
    && /opt/wearwise/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data --shell /usr/sbin/nologin wearwise \
    && install -d -o wearwise -g wearwise -m 0700 /data
COPY --from=build /opt/wearwise /opt/wearwise
# The installed package cannot be written to, so compiled solvers are cached with the data.
ENV PATH=/opt/wearwise/bin:$PATH \
    WEARWISE_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/data/compiled
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=8); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["wearwise"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]

FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY alembic alembic
COPY app app
COPY client client
RUN python -m venv /opt/halfstep \
    && /opt/halfstep/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/halfstep /opt/halfstep
# /data takes the admin token that the server makes, and the SQLite file when no other database is given.
RUN useradd --uid 10001 --no-create-home --home-dir /data halfstep \
    && install -d -m 700 -o halfstep -g halfstep /data
ENV PATH="/opt/halfstep/bin:$PATH" \
    HALFSTEP_HOST=0.0.0.0 \
    HALFSTEP_PORT=8000
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=60s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['HALFSTEP_PORT'])); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["halfstep", "serve"]

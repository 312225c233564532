# Any image with Python 3.11 or later and its venv module will do.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /src
COPY requirements.txt ./
RUN python3 -m venv /opt/groundstation \
    && /opt/groundstation/bin/pip install --no-cache-dir --require-hashes --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY groundstation groundstation
RUN /opt/groundstation/bin/pip install --no-cache-dir --no-deps . \
    && /opt/groundstation/bin/pip check \
    && /opt/groundstation/bin/pip uninstall --yes pip setuptools

FROM ${BASE}
RUN useradd --uid 10001 --user-group --home-dir /var/lib/groundstation --no-create-home groundstation \
    && install -d -o groundstation -g groundstation /var/lib/groundstation
COPY --from=build /opt/groundstation /opt/groundstation
ENV PATH=/opt/groundstation/bin:/usr/local/bin:/usr/bin:/bin
USER 10001:10001
WORKDIR /var/lib/groundstation
EXPOSE 2000 8080

HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["python3", "-c", \
    "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]

# A published port cannot reach the container's loopback, so the demo listens on every address. The API then
# wants its token even for reading. Consoles have no login, so of the bridge network only 172.17.0.1 is let in:
# that is the host, and never another container.
ENTRYPOINT ["groundstation"]
CMD ["demo", "--api", "0.0.0.0:8080", "--console", "0.0.0.0:2000", "--allow", "172.17.0.1", "--allow", "127.0.0.1"]

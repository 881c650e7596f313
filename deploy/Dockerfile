# From the root of a checkout: docker build -f deploy/Dockerfile -t simstop .
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml setup.py README.md ./
COPY adapter adapter
COPY estimators estimators
COPY clients clients
COPY proto proto
RUN python -m venv /opt/simstop && /opt/simstop/bin/pip install --no-cache-dir '.[plots]'

FROM python:3.11-slim-bookworm
COPY --from=build /opt/simstop /opt/simstop
RUN useradd --system --create-home simstop && install -d -o simstop -m 700 /data
USER simstop
# On this address the server refuses to start without a token.
ENV PATH=/opt/simstop/bin:$PATH SIMSTOP_LISTEN=0.0.0.0:7117 SIMSTOP_DATA=/data SIMSTOP_LOG_FORMAT=json
VOLUME /data
EXPOSE 7117
ENTRYPOINT ["simstop"]
CMD ["serve"]

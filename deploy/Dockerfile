# From the repository's root: docker build -f deploy/Dockerfile -t hitters:0.3.0 .
FROM python:3.11.13-slim-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY constraints.txt pyproject.toml README.md setup.py ./
COPY processor processor
RUN python -m venv /opt/hitters
RUN /opt/hitters/bin/pip install --no-cache-dir --constraint constraints.txt ".[avro,msk,protobuf]"

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/hitters /opt/hitters
ENV PATH=/opt/hitters/bin:$PATH HITTERS_HTTP=0.0.0.0:9464
USER 10001:10001
EXPOSE 9464
ENTRYPOINT ["hitters"]
CMD ["run"]

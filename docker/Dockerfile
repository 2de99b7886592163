# From the repository's root: docker build --platform linux/amd64 -f docker/Dockerfile -t hpsots .
FROM python:3.11-slim-bookworm

# KubeRay's health probes call wget.
RUN apt-get update \
    && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 hpsots

COPY pyproject.toml requirements.lock README.md LICENSE /src/
COPY conf /src/conf
COPY hpsots /src/hpsots
RUN pip install --no-cache-dir --constraint /src/requirements.lock "/src[cluster]"
COPY docker/start-node docker/smoke-test /usr/local/bin/

USER 1000
WORKDIR /home/hpsots
# With statistics off, Ray still reports that they are off, and asks cloud metadata addresses where it runs.
# An unusable address stops the first, and an empty bootstrap file the second.
ENV HOME=/home/hpsots RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere
RUN echo '{}' > ray_bootstrap_config.yaml && mkdir results
CMD ["hpsots", "--help"]

# One image for Ray's head and workers and for the MLflow server. Build it from the checkout's root.
FROM python:3.11-slim-bookworm

# The health checks use wget, and so do KubeRay's.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

ARG RAY_VERSION=2.61.0
COPY pyproject.toml constraints.txt README.md /src/
COPY conf /src/conf
COPY fleetsweep /src/fleetsweep
# The tested versions, but with the patch release of Ray that the cluster runs.
RUN sed -i "s/^ray==.*/ray==$RAY_VERSION/" /src/constraints.txt \
    && pip install --no-cache-dir --constraint /src/constraints.txt '/src[cluster]' && rm -r /src

RUN useradd --create-home --uid 1000 fleetsweep
USER 1000
WORKDIR /home/fleetsweep

ENV RAY_AUTH_MODE=token
ENV MLFLOW_DISABLE_TELEMETRY=true
ENV RAY_USAGE_STATS_ENABLED=0
# With usage statistics off Ray still posts one report, which this address keeps in the container.
ENV RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
# Without this file, Ray asks cloud metadata services where it is running.
RUN echo '{}' > ~/ray_bootstrap_config.yaml

RUN python -c 'from fleetsweep.solver.warm_up import compile_kernels; compile_kernels()'
CMD ["fleetsweep", "--help"]

# Ray, MLflow on PostgreSQL, and an S3 store, on one machine. docs/deploy.md says how to make docker/.env.
name: fleetsweep

x-fleetsweep: &fleetsweep
  image: fleetsweep
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-token: &token
  RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?see docs/deploy.md}

x-s3-client: &s3-client
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?see docs/deploy.md}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?see docs/deploy.md}
  AWS_ENDPOINT_URL: http://s3:7070
  AWS_DEFAULT_REGION: us-east-1
  AWS_EC2_METADATA_DISABLED: "true"

x-checks: &checks
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 2m

services:
  ray-head:
    <<: *fleetsweep
    build: {context: .., dockerfile: docker/Dockerfile}
    # A job's driver runs here, with the credentials. Tasks don't.
    command: >-
      ray start --block --head --port=6379 --num-cpus=0 --dashboard-host=0.0.0.0
      --object-store-memory=2000000000 --disable-usage-stats
    environment:
      <<: [*token, *s3-client]
      MLFLOW_TRACKING_URI: http://mlflow:5000
    shm_size: 2560m
    ports: ["127.0.0.1:8265:8265"]
    healthcheck:
      <<: *checks
      test:
        - CMD
        - wget
        - -qO-
        - http://127.0.0.1:8265/api/gcs_healthz
        - http://ray-head:52365/api/local_raylet_healthz
    depends_on:
      bucket: {condition: service_completed_successfully}

  ray-worker:
    <<: *fleetsweep
    command: >-
      ray start --block --address=ray-head:6379 --num-cpus=${WORKER_CPUS:-1}
      --object-store-memory=2000000000 --disable-usage-stats
    environment: *token
    shm_size: 2560m
    deploy: {replicas: 2}
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, "wget -qO- http://$$(hostname):52365/api/local_raylet_healthz"]
    depends_on:
      ray-head: {condition: service_healthy}

  mlflow:
    <<: *fleetsweep
    command: >-
      mlflow server --host=0.0.0.0 --port=5000 --workers=${MLFLOW_WORKERS:-2}
      --backend-store-uri=postgresql+psycopg2://mlflow@postgres/mlflow
      --artifacts-destination=s3://fleetsweep/mlflow
      --allowed-hosts=mlflow:5000,localhost:5000,127.0.0.1:5000
    environment:
      <<: *s3-client
      PGPASSWORD: ${POSTGRES_PASSWORD:?see docs/deploy.md}
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"  # Its job runners serve nothing that is used here.
    ports: ["127.0.0.1:5000:5000"]
    healthcheck:
      <<: *checks
      test: [CMD, wget, -qO-, "http://127.0.0.1:5000/health"]
    depends_on:
      postgres: {condition: service_healthy}
      bucket: {condition: service_completed_successfully}

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_DB: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/deploy.md}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, --host=127.0.0.1, --username=mlflow]

  s3:
    image: versity/versitygw:v1.8.0
    restart: unless-stopped
    command: --port :7070 --health /health posix /data
    environment:
      ROOT_ACCESS_KEY: ${S3_ACCESS_KEY:?see docs/deploy.md}
      ROOT_SECRET_KEY: ${S3_SECRET_KEY:?see docs/deploy.md}
    volumes: ["s3:/data"]
    ports: ["127.0.0.1:7070:7070"]
    healthcheck:
      <<: *checks
      test: [CMD, wget, -qO-, "http://127.0.0.1:7070/health"]

  bucket:
    <<: *fleetsweep
    restart: "no"
    command: python -c "import s3fs; s3fs.S3FileSystem().makedirs('fleetsweep', exist_ok=True)"
    environment: *s3-client
    depends_on:
      s3: {condition: service_healthy}

volumes:
  postgres:
  s3:

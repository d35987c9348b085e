# `docker compose up` serves on http://127.0.0.1:8000. To serve others, see .env.example.
x-service: &service
  build: .
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s
  tmpfs: [/tmp]
  env_file:
    - path: .env
      required: false
  environment:
    ULAMQUEST_DATA_DIR: /data/store
    ULAMQUEST_HOST: 0.0.0.0
    ULAMQUEST_PORT: 8000
    # The address of `ports` below. Anywhere but on loopback, writing needs the key.
    ULAMQUEST_PUBLISHED_HOST: ${ULAMQUEST_PUBLISHED_HOST:-127.0.0.1}
    # Each of these is taken from the shell, or else from .env. If neither sets it, it has its default.
    ULAMQUEST_API_KEY:
    ULAMQUEST_WRITES:
    ULAMQUEST_PRIVATE:
    ULAMQUEST_ALLOWED_HOSTS:
    ULAMQUEST_ROOT_PATH:
    ULAMQUEST_STARTERS:
    ULAMQUEST_SHUTDOWN_SECONDS:
    ULAMQUEST_THREADS:
    ULAMQUEST_CHECKPOINT_SECONDS:
    ULAMQUEST_SCHEDULER:
    ULAMQUEST_REQUEST_SECONDS:
    ULAMQUEST_REQUEST_MEMORY:
    ULAMQUEST_MAX_BODY:
    ULAMQUEST_MAX_UPLOAD:
    ULAMQUEST_CONCURRENCY:
    ULAMQUEST_QUEUE_SIZE:
    ULAMQUEST_MAX_SPOOL:
    ULAMQUEST_IDLE_SECONDS:
    ULAMQUEST_MAX_CONNECTIONS:
    ULAMQUEST_MAX_JOBS:
    ULAMQUEST_JOB_ATTEMPTS:
    ULAMQUEST_MAX_K:
    ULAMQUEST_MAX_LENGTH:
    ULAMQUEST_MAX_PAIRS:
    ULAMQUEST_MAX_STEPS:
    ULAMQUEST_MAX_EFFORT:
    ULAMQUEST_MAX_VIRTUAL_M:
    ULAMQUEST_MAX_CELLS:
    ULAMQUEST_MEMORY_SHARE:
    FORWARDED_ALLOW_IPS:

services:
  api:
    <<: *service
    command: [serve, --no-worker]
    volumes: ["data:/data"]
    ports: ["${ULAMQUEST_PUBLISHED_HOST:-127.0.0.1}:${ULAMQUEST_PORT:-8000}:8000"]
  worker:
    <<: *service
    command: [worker]
    # Docker fills a new volume from the image, and fails if two containers do so at once.
    volumes: ["data:/data:nocopy"]
    depends_on:
      api:
        condition: service_started
    healthcheck:
      disable: true

volumes:
  data:

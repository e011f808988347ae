# Needs POSTGRES_PASSWORD and WEARWISE_ADMIN_KEY in the environment; see docs/operations.md.
name: wearwise

x-wearwise: &wearwise
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Uploads are spooled to /tmp and can be gigabytes, so it is a volume and not memory.
  volumes: [/tmp]
  stop_grace_period: 20s
  depends_on:
    database:
      condition: service_healthy

x-environment: &environment
  # The password goes beside the URL, where its characters need no escaping.
  WEARWISE_DATABASE_URL: postgresql://wearwise@database/wearwise
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  WEARWISE_ALLOWED_HOSTS: ${WEARWISE_ALLOWED_HOSTS:-}

services:
  api:
    <<: *wearwise
    ports: ["${WEARWISE_LISTEN:-127.0.0.1:8000}:8000"]
    environment:
      <<: *environment
      WEARWISE_ADMIN_KEY: ${WEARWISE_ADMIN_KEY:?set WEARWISE_ADMIN_KEY}
      WEARWISE_WORKERS: "0"

  worker:
    <<: *wearwise
    command: [worker]
    environment:
      <<: *environment
      WEARWISE_WORKERS: ${WEARWISE_WORKERS:-1}
    deploy:
      replicas: 2
    # A worker has no port; the API's /readyz and /metrics say how many live.
    healthcheck:
      disable: true

  database:
    image: postgres:15-bookworm
    restart: unless-stopped
    command: [postgres, -c, max_connections=200]
    shm_size: 256mb
    environment:
      POSTGRES_USER: wearwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the server that the image starts to set itself up listens on a socket only.
      test: [CMD, pg_isready, -q, -h, 127.0.0.1, -U, wearwise]
      interval: 2s
      retries: 60

volumes:
  database:

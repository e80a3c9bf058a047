# echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env
# docker compose run --rm api keys create alice
# docker compose up --detach --scale worker=3

x-steptune: &steptune
  build: .
  init: true
  restart: unless-stopped
  environment:
    STEPTUNE_DATABASE: postgresql://steptune@database/steptune
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in the file .env}
  depends_on:
    database:
      condition: service_healthy
  stop_grace_period: 20s

services:
  database:
    image: postgres:15
    restart: unless-stopped
    command: ["postgres", "-c", "max_connections=300", "-c", "max_wal_size=4GB"]
    environment:
      POSTGRES_USER: steptune
      POSTGRES_PASSWORD: *password
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new volume listens only on a local socket.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=steptune"]
      interval: 2s
      retries: 30

  api:
    <<: *steptune
    command: ["serve", "--no-worker"]
    ports:
      # Keys travel in the clear, so other machines should come through a proxy with TLS.
      - 127.0.0.1:8000:8000

  worker:
    <<: *steptune
    command: ["worker"]
    healthcheck:
      disable: true  # A worker has no port. The API's /v1/health counts the live ones.

volumes:
  database:

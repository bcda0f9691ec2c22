# The API, job workers and PostgreSQL. See docs/operation.md.
x-pgpc: &pgpc
  build: .
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  depends_on:
    database: { condition: service_healthy }

x-environment: &environment
  PGPC_DATABASE_URL: postgresql://pgpc@database/pgpc
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}

services:
  api:
    <<: *pgpc
    command: [serve, --workers, "0"]
    environment:
      <<: *environment
      PGPC_API_KEYS: ${PGPC_API_KEYS:?give at least one API key}
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *pgpc
    command: [worker]
    environment: *environment
    # The image's check asks the API, which a worker does not run.
    healthcheck: { disable: true }

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: pgpc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pgpc]
      interval: 2s
      retries: 30

volumes:
  database:

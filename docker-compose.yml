# docs/docker.md says how to make the file .env that this reads.

x-environment: &environment
  HORNBASE_TOKEN: "${HORNBASE_TOKEN:?put a long random HORNBASE_TOKEN in the file .env, as docs/docker.md shows}"
  # Each of these is passed on if .env or the shell sets it.
  HORNBASE_ALLOW_HOST:
  HORNBASE_ALLOW_ORIGIN:
  HORNBASE_CLIENT_MEMORY:
  HORNBASE_CLIENT_TIMEOUT:
  HORNBASE_CURSOR_TIMEOUT:
  HORNBASE_GOAL_CACHE:
  HORNBASE_LOG:
  HORNBASE_LOG_FORMAT:
  HORNBASE_LOG_REQUESTS:
  HORNBASE_MAX_CONNECTIONS:
  HORNBASE_MAX_CURSORS:
  HORNBASE_MAX_DATABASES:
  HORNBASE_MAX_WATCHES:
  HORNBASE_NO_AUTH:
  HORNBASE_PAGE_CACHE:
  HORNBASE_POSTGRES:
  HORNBASE_QUERY_MEMORY:
  HORNBASE_RESIDENCY:
  HORNBASE_SLOW_QUERY:
  HORNBASE_TIMEOUT:
  HORNBASE_TLS_CERT:
  HORNBASE_TLS_KEY:
  HORNBASE_TOKENS:
  HORNBASE_TOTAL_QUERY_MEMORY:

x-server: &server
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s

x-shared-server: &shared-server
  <<: *server
  profiles: [postgres]
  environment:
    <<: *environment
    HORNBASE_POSTGRES: "postgres://hornbase:${POSTGRES_PASSWORD:-}@postgres/hornbase"
  depends_on:
    postgres:
      condition: service_healthy

services:
  hornbase:
    <<: *server
    environment: *environment
    ports: ["127.0.0.1:7437:7437"]
    volumes: ["data:/data"]

  first:
    <<: *shared-server
    ports: ["127.0.0.1:7438:7437"]

  second:
    <<: *shared-server
    ports: ["127.0.0.1:7439:7437"]

  postgres:
    image: postgres:15
    profiles: [postgres]
    restart: unless-stopped
    environment:
      POSTGRES_USER: hornbase
      # Only this profile needs it. While it is empty, PostgreSQL refuses to start and says why.
      POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:-}"
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, as the image first runs a short-lived server on its socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "hornbase"]
      interval: 2s
      retries: 30

volumes:
  data:
  postgres:

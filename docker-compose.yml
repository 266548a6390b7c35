# docker compose up --detach
# docker compose exec server cat halfstep.token
# docs/guides/group-server.md has the settings and TLS, and operations.md beside it has backups, upgrades and replicas.
services:
  server:
    build:
      context: .
      dockerfile: docker/Dockerfile
    # HALFSTEP_TOKEN comes from this file alone. Under `environment` the shell's value would win: a client's token.
    env_file:
      - path: .env
        required: false
    environment:
      HALFSTEP_HOST: 0.0.0.0
      HALFSTEP_PORT: "8000"
      HALFSTEP_NO_AUTH: "false"
      HALFSTEP_DATABASE_URL: postgresql://halfstep@/halfstep?host=/var/run/postgresql
      HALFSTEP_WORKERS: ${HALFSTEP_WORKERS:-1}
      HALFSTEP_LOG_LEVEL: ${HALFSTEP_LOG_LEVEL:-info}
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    ports:
      - ${HALFSTEP_PUBLISH:-127.0.0.1:8000}:8000
    volumes:
      - server:/data
      - socket:/var/run/postgresql
    depends_on:
      database:
        condition: service_healthy
    restart: unless-stopped
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    logging: &rotated
      driver: local

  # It has no network at all. The server reaches it through a shared socket, so there is no password to guess or leak.
  database:
    image: postgres:15
    command: ["postgres", "-c", "max_connections=200"]
    environment:
      POSTGRES_USER: halfstep
      POSTGRES_DB: halfstep
      POSTGRES_HOST_AUTH_METHOD: trust
      POSTGRES_INITDB_ARGS: --data-checksums
    network_mode: none
    volumes:
      - database:/var/lib/postgresql/data
      - socket:/var/run/postgresql
    healthcheck:
      # Over its own loopback: while the image sets the database up, the socket answers too early.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "halfstep"]
      interval: 3s
      retries: 40
    restart: unless-stopped
    stop_grace_period: 1m
    logging: *rotated

volumes:
  database:
  server:
  socket:

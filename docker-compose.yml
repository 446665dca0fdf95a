# docker compose up                      the embedded service and simulated nodes, on port 8000
# docker compose --profile cluster up    also PostgreSQL, two servers (8001, 8002) and two workers
name: trackmean

x-image: &image
  build: .
  restart: unless-stopped

x-clustered: &clustered
  <<: *image
  profiles: [cluster]
  depends_on:
    postgres: {condition: service_healthy}
  environment:
    TRACKMEAN_DATABASE: postgresql://trackmean@postgres/trackmean
    PGPASSWORD: ${POSTGRES_PASSWORD:-}

services:
  trackmean:
    <<: *image
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]

  # It makes its own token in the service's store, so no secret has to be chosen beforehand.
  nodes:
    <<: *image
    restart: "no"
    depends_on:
      trackmean: {condition: service_healthy}
    volumes: ["data:/data"]
    healthcheck: {disable: true}
    init: true
    entrypoint: [sh, -c]
    command:
      - >-
        TRACKMEAN_TOKEN=$$(trackmean token create --role admin --label demo)
        exec trackmean demo --url http://trackmean:8000

  # It refuses to start until POSTGRES_PASSWORD is set, in the environment or in .env.
  postgres:
    image: postgres:17
    profiles: [cluster]
    restart: unless-stopped
    environment:
      POSTGRES_USER: trackmean
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, localhost, --username, trackmean]
      interval: 2s
      retries: 30

  server-1:
    <<: *clustered
    ports: ["127.0.0.1:8001:8000"]

  server-2:
    <<: *clustered
    ports: ["127.0.0.1:8002:8000"]

  worker:
    <<: *clustered
    command: [worker]
    healthcheck: {disable: true}
    deploy: {replicas: 2}

volumes:
  data:
  postgres:

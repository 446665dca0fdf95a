# docker compose up                      the embedded service and simulated nodes, on port 8000
# docker compose --profile feeds up      also the tutorial's bridges, with CoT served on port 8087
# docker compose --profile cluster up    also PostgreSQL, two servers (8001, 8002) and two workers
name: trackmean

x-image: &image
  build: .
  restart: unless-stopped

# A variable without a value is passed in if the shell or .env sets it.
x-process-options: &process-options
  TRACKMEAN_LOG_FORMAT:
  TRACKMEAN_MAX_WORK:

x-server-options: &server-options
  <<: *process-options
  TRACKMEAN_ADMIN_TOKEN:
  TRACKMEAN_ROOT_PATH:
  TRACKMEAN_ALLOW_ORIGIN:
  TRACKMEAN_OVERDUE:
  TRACKMEAN_RETENTION:
  TRACKMEAN_MAX_RATE:
  TRACKMEAN_MAX_SCENES:
  TRACKMEAN_MAX_NODES:
  TRACKMEAN_MAX_SUBSCRIBERS:
  TRACKMEAN_MAX_WINDOW_STATES:

x-database: &database
  TRACKMEAN_DATABASE: postgresql://trackmean@postgres/trackmean
  PGPASSWORD: ${POSTGRES_PASSWORD:-}

x-clustered: &clustered
  <<: *image
  profiles: [cluster]
  depends_on:
    postgres: {condition: service_healthy}
  environment:
    <<: [*server-options, *database]

# Without TRACKMEAN_ADMIN_TOKEN, each makes a token in the service's store, and revokes its last.
x-bridge: &bridge
  <<: *image
  profiles: [feeds]
  restart: on-failure
  depends_on:
    trackmean: {condition: service_healthy}
    recordings: {condition: service_completed_successfully}
  volumes: ["data:/data"]
  healthcheck: {disable: true}
  init: true
  environment:
    TRACKMEAN_ADMIN_TOKEN:
    TRACKMEAN_URL: http://trackmean:8000
  entrypoint:
    - sh
    - -c
    - >-
      TRACKMEAN_TOKEN=$${TRACKMEAN_ADMIN_TOKEN:-$$(trackmean token create --role admin --label "$$0" --replace)}
      && export TRACKMEAN_TOKEN
      && exec trackmean-client "$$@" --scene harbour

services:
  trackmean:
    <<: *image
    ports: ["127.0.0.1:8000:8000"]
    environment: *server-options
    volumes: ["data:/data"]

  # Without TRACKMEAN_ADMIN_TOKEN it makes a token in the service's store, and revokes its last.
  nodes:
    <<: *image
    restart: "no"
    depends_on:
      trackmean: {condition: service_healthy}
    volumes: ["data:/data"]
    healthcheck: {disable: true}
    init: true
    environment:
      TRACKMEAN_ADMIN_TOKEN:
    entrypoint: [sh, -c]
    command:
      - >-
        TRACKMEAN_TOKEN=$${TRACKMEAN_ADMIN_TOKEN:-$$(trackmean token create --role admin --label demo --replace)}
        && export TRACKMEAN_TOKEN
        && exec trackmean demo --url http://trackmean:8000

  recordings:
    <<: *image
    profiles: [feeds]
    restart: "no"
    command: [simulate, --feeds, /data/feeds]
    volumes: ["data:/data"]
    healthcheck: {disable: true}

  # The first word labels the token. For your own feeds, set NMEA_FEED and ASTERIX_FEED.
  nmea:
    <<: *bridge
    command: nmea-bridge listen nmea ${NMEA_FEED:-/data/feeds/ais.nmea}
    ports: ["${FEEDS_HOST:-127.0.0.1}:10110:10110/udp"]

  asterix:
    <<: *bridge
    command: asterix-bridge listen asterix ${ASTERIX_FEED:-/data/feeds/radars.pcap}
    ports: ["${FEEDS_HOST:-127.0.0.1}:8600:8600/udp"]

  tak:
    <<: *bridge
    command: tak-bridge publish cot ${COT_TARGET:-tcp://0.0.0.0:8087 --serve}
    ports: ["127.0.0.1:8087:8087"]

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
    environment:
      <<: [*process-options, *database]
      TRACKMEAN_METRICS_HOST:
      TRACKMEAN_METRICS_PORT:
    healthcheck: {disable: true}
    deploy: {replicas: 2}

volumes:
  data:
  postgres:

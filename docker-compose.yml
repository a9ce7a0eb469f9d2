# `docker compose up` starts everything. Add `--profile demo` before `up` for a simulated fleet.
# docs/deploy.md says where things are, and what has never been run.

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-shiptwin: &shiptwin
  <<: *service
  build: {context: ., dockerfile: deploy/Dockerfile}
  platform: linux/amd64  # the Dockerfile says why
  user: shiptwin
  init: true

x-health: &health
  interval: 15s
  timeout: 15s
  retries: 5
  start_period: 3m

x-ready: &ready
  <<: *health
  test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz')"]

services:
  secrets:  # makes the tokens and passwords at the first start, and exits
    <<: *shiptwin
    restart: "no"
    command: [python, /opt/shiptwin/make-secrets, /secrets]
    volumes: ["secrets:/secrets"]

  kafka:
    <<: *service
    image: apache/kafka:4.1.2
    user: appuser
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_NUM_PARTITIONS: "6"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "3"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: "3"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    volumes: ["kafka:/var/lib/kafka/data"]
    stop_grace_period: 1m
    healthcheck:
      <<: *health
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]

  worker:
    <<: *shiptwin
    command: [shiptwin, serve]
    deploy: {replicas: 2}
    environment:
      SHIPTWIN_BROKER: kafka:19092
      SHIPTWIN_HTTP: 0.0.0.0:8080
      SHIPTWIN_DATA: /tmp/shiptwin
      SHIPTWIN_SOLVERS: "1"
    volumes: ["cache:/var/cache/shiptwin"]
    depends_on:
      kafka: {condition: service_healthy}
    stop_grace_period: 1m
    healthcheck: *ready

  fetch:  # downloads about 0.4 GB from NOAA every six hours
    <<: *shiptwin
    command: [shiptwin, fetch]
    environment:
      SHIPTWIN_BROKER: kafka:19092
      SHIPTWIN_HTTP: 0.0.0.0:8080
      SHIPTWIN_SOURCE: gfs
    volumes: ["cache:/var/cache/shiptwin"]
    depends_on:
      worker: {condition: service_healthy}
    healthcheck:
      <<: *ready
      start_period: 30m

  sink:
    <<: *shiptwin
    command: [shiptwin, sink]
    environment:
      SHIPTWIN_BROKER: kafka:19092
      SHIPTWIN_HTTP: 0.0.0.0:8080
      SHIPTWIN_INFLUX_URL: http://influxdb:8086
      SHIPTWIN_INFLUX_ORG: shiptwin
      SHIPTWIN_INFLUX_BUCKET: shiptwin
      SHIPTWIN_INFLUX_TOKEN_FILE: /secrets/influx-token
    volumes: ["secrets:/secrets:ro"]
    depends_on:
      kafka: {condition: service_healthy}
      influxdb: {condition: service_healthy}
    healthcheck: *ready

  web:
    <<: *shiptwin
    command: [shiptwin, web]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      SHIPTWIN_BROKER: kafka:19092
      SHIPTWIN_HTTP: 0.0.0.0:8080
      SHIPTWIN_TOKEN_FILE: /secrets/page-token
    volumes: ["secrets:/secrets:ro", "cache:/var/cache/shiptwin"]
    depends_on:
      kafka: {condition: service_healthy}
      secrets: {condition: service_completed_successfully}
    healthcheck: *ready

  influxdb:
    <<: *service
    image: influxdb:2.7.12
    user: influxdb
    ports: ["127.0.0.1:8086:8086"]
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD_FILE: /secrets/influx-password
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: /secrets/influx-token
      DOCKER_INFLUXDB_INIT_ORG: shiptwin
      DOCKER_INFLUXDB_INIT_BUCKET: shiptwin
      INFLUXD_REPORTING_DISABLED: "true"
    volumes: ["influxdb:/var/lib/influxdb2", "influxdb-config:/etc/influxdb2", "secrets:/secrets:ro"]
    depends_on:
      secrets: {condition: service_completed_successfully}
    healthcheck:
      <<: *health
      test: [CMD, influx, ping, --host, "http://127.0.0.1:8086"]

  grafana:
    <<: *service
    image: grafana/grafana:12.3.1
    user: "472"
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana-password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
    volumes:
      - grafana:/var/lib/grafana
      - secrets:/secrets:ro
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      influxdb: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

  demo:  # its made-up storm reaches every ship on the bus: never run it beside real ones
    <<: *shiptwin
    profiles: [demo]
    restart: "no"
    command: [shiptwin, demo, --real-time, --json]
    environment:
      SHIPTWIN_BROKER: kafka:19092
      SHIPTWIN_SHIPS: "5"
    volumes: ["cache:/var/cache/shiptwin"]
    depends_on:
      worker: {condition: service_healthy}

volumes:
  secrets:
  kafka:
  cache:
  influxdb:
  influxdb-config:
  grafana:

# docs/operations.md says how to use this.
name: eupnea

x-eupnea: &eupnea
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: eupnea
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  environment:
    EUPNEA_URL: https://${EUPNEA_HOST:?Set it to the site's host name}
    EUPNEA_SECRET_KEY: ${EUPNEA_SECRET_KEY:?Set it to the output of openssl rand -hex 40}
    DATABASE_URL: postgres://eupnea:${POSTGRES_PASSWORD:?Set it to the output of openssl rand -hex 24}@postgres/eupnea
    REDIS_URL: redis://:${REDIS_PASSWORD:?Set it to the output of openssl rand -hex 24}@redis/0
  # For the optional variables.
  env_file:
    - path: .env
      required: false
  volumes:
    - data:/data
    - backups:/backups
  depends_on: &services
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

x-after-web: &after-web
  <<: *services
  # The web service migrates the database.
  web: { condition: service_healthy }

services:
  web:
    <<: *eupnea
    command: [web, --host, 0.0.0.0]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/ready/')"]
      start_period: 2m

  worker:
    <<: *eupnea
    command: [worker]
    depends_on: *after-web
    stop_grace_period: 1m
    healthcheck:
      test: [CMD-SHELL, "find /data/worker-alive-$$(uname -n) -mmin -2 | grep -q ."]
      start_period: 1m

  scheduler:
    <<: *eupnea
    command: [scheduler]
    depends_on: *after-web
    healthcheck:
      test: [CMD-SHELL, "find /data/scheduler-alive-$$(uname -n) -mmin -2 | grep -q ."]
      start_period: 1m

  postgres:
    image: postgres:17
    user: postgres
    restart: unless-stopped
    # A failed statement would otherwise be logged with a patient's details.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_USER: eupnea
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, eupnea]
      interval: 5s

  redis:
    image: redis:7
    user: redis
    restart: unless-stopped
    # It keeps nothing on disk: the database is the record of work to do.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?}
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s

  proxy:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: proxy
    restart: unless-stopped
    environment:
      EUPNEA_HOST: ${EUPNEA_HOST:?}
    ports: ["80:8080", "443:8443"]
    volumes:
      - certificates:/data
    depends_on:
      web: { condition: service_healthy }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8081"]

volumes:
  data:
  backups:
  postgres:
  certificates:

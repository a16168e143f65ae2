# export REDIS_PASSWORD=$(openssl rand -hex 24) UNPOP_TOKEN=$(openssl rand -hex 24)
# docker compose up --build --scale worker=4
name: unpop

x-unpop: &unpop
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp] # For the ready file. Celery's semaphores go in /dev/shm, which Docker provides.
  restart: unless-stopped
  stop_grace_period: 30s # The 20 s drain, then time to hand jobs back.
  depends_on:
    redis:
      condition: service_healthy
  healthcheck:
    test: [CMD-SHELL, 'find "$$UNPOP_READY_FILE" -newermt "15 seconds ago" | grep -q .']
    interval: 10s
    timeout: 5s
    start_period: 60s

x-environment: &environment
  UNPOP_REDIS_URL: redis://:${REDIS_PASSWORD:?set it to letters and digits}@redis:6379/0
  UNPOP_READY_FILE: /tmp/ready

services:
  redis:
    image: redis:7-alpine
    read_only: true
    restart: unless-stopped
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?set it to letters and digits}
      - --port
      - "6379"
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      # The default --max-queued-bytes and --max-kept-bytes, 4 GiB each, and Redis's overhead.
      - ${REDIS_MAXMEMORY:-11gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it to letters and digits}
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 5s
      start_period: 60s

  server:
    <<: *unpop
    command: [serve, --listen, "0.0.0.0:50051", --metrics-listen, "0.0.0.0:9464"]
    environment:
      <<: *environment
      UNPOP_TOKENS: default:${UNPOP_TOKEN:?set it to a secret for callers to send}
    ports:
      # Only this machine can connect. Set up TLS before you publish it further.
      - 127.0.0.1:50051:50051

  worker:
    <<: *unpop
    command: [worker, --concurrency, "1"]
    environment: *environment
    deploy:
      replicas: 2

volumes:
  jobs:

# A head and any number of workers on one machine. See docs/cluster.md.
name: hpsots

x-node: &node
  image: hpsots
  platform: linux/amd64
  init: true
  shm_size: 1gb
  environment:
    RAY_AUTH_MODE: token
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN to a long random string}

services:
  head:
    <<: *node
    build:
      context: ..
      dockerfile: docker/Dockerfile
    # 0.0.0.0 is the container's own network; the host publishes the port on loopback only.
    command: [start-node, head, --port=6379, --dashboard-host=0.0.0.0, --object-store-memory=200000000]
    ports:
      - "127.0.0.1:8265:8265"
    volumes:
      - results:/home/hpsots/results
    healthcheck:
      test: [CMD, ray, health-check, --address, "localhost:6379"]
      interval: 5s
      retries: 20

  worker:
    <<: *node
    pull_policy: never
    command: [start-node, worker, "head:6379", --num-cpus=1, --object-store-memory=200000000]
    restart: on-failure
    depends_on:
      head:
        condition: service_healthy

volumes:
  results:

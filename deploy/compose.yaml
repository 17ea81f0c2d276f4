# Redis, an S3 server and workers on one machine. docs/operating.md says how to use it.
# The secrets come from deploy/.env, which git ignores. Ports are published on loopback only.

x-keys: &keys
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?set it in deploy/.env}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?set it in deploy/.env}

services:
  redis:
    image: valkey/valkey:9.1-alpine
    restart: unless-stopped
    user: valkey
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in deploy/.env}
    # The password goes in through stdin, to keep it off the server's command line.
    command:
      - sh
      - -c
      - |
        exec valkey-server - <<END
        requirepass "$$REDISCLI_AUTH"
        appendonly yes
        maxmemory-policy noeviction
        END
    healthcheck:
      test: ["CMD-SHELL", "valkey-cli ping | grep -q PONG"]
      interval: 3s
      retries: 20
    ports:
      - 127.0.0.1:6379:6379
    volumes:
      - redis:/data

  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    environment: *keys
    # Only the S3 port asks for keys, so the other parts listen inside the container alone.
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      - -master.peers=none
      - -master.volumePreallocate=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port=8333
      - -s3.port.iceberg=0
    healthcheck:
      # Makes the bucket if it is missing.
      test:
        - CMD-SHELL
        - >-
          printf 's3.bucket.create -name etnam\ns3.bucket.list\n' | weed shell -master=127.0.0.1:9333 2>&1
          | grep -q 'etnam.*size'
      interval: 10s
      timeout: 20s
      retries: 12
    ports:
      - 127.0.0.1:8333:8333
    volumes:
      - s3:/data

  worker:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    init: true
    command: ["etnam-worker", "--concurrency", "${CONCURRENCY:-1}"]
    environment:
      <<: *keys
      ETNAM_BROKER: redis://:${REDIS_PASSWORD:?set it in deploy/.env}@redis:6379/0
      AWS_ENDPOINT_URL: http://s3:8333
      AWS_REGION: us-east-1
      AWS_EC2_METADATA_DISABLED: "true"
    stop_grace_period: 30s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on:
      redis:
        condition: service_healthy
      s3:
        condition: service_healthy

volumes:
  redis:
  s3:

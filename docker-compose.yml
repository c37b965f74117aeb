# The server, and a simulated patient that reaches it over LSL. See docs/deployment.md.
#
#   export SEIZURE_DETECTOR_TOKEN=$(openssl rand -hex 24)
#   docker compose up --build
services:
  server:
    build: .
    command: ["serve", "--lsl", "bed-1", "--lsl-peer", "replayer"]
    environment:
      SEIZURE_DETECTOR_TOKEN: ${SEIZURE_DETECTOR_TOKEN:?set it to a long random text}
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - state:/var/lib/seizure-detector
    depends_on: [replayer]
    init: true
    restart: unless-stopped

  replayer:
    build: .
    command: ["replay", "--simulate", "0", "--name", "bed-1", "--lsl-peer", "server"]
    healthcheck:
      disable: true
    init: true
    restart: unless-stopped

volumes:
  state:

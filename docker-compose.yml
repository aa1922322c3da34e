services:
  tensor-topics:
    build: .
    restart: unless-stopped
    ports:
      # The service has no authentication, so only this host may reach it.
      - "127.0.0.1:8080:8080"
    volumes:
      - data:/data

volumes:
  data:

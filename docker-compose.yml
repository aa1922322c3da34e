services:
  tensor-topics:
    build: .
    restart: unless-stopped
    ports:
      # Only this host can reach it. Make a key before you publish it further.
      - "127.0.0.1:8080:8080"
    environment:
      # This lapses by itself with the first key: docker compose exec tensor-topics tensor-topics keys create NAME
      TENSOR_TOPICS_ALLOW_UNAUTHENTICATED: "true"
      TENSOR_TOPICS_ALLOWED_HOST: tensor-topics
    volumes:
      - data:/data
      - backups:/backups
    tmpfs: [/tmp]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  data:
  backups:

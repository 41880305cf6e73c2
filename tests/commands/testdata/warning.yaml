middlewares:
  http: [rate-limit, real-ip]

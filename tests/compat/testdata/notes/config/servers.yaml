http: {addr: "${ADDR:-127.0.0.1:9501}", trailing_slash: redirect, max_body: 1MB, read_timeout: 30s}

http: {addr: "${ADDR:-127.0.0.1:9501}", openapi: {title: Desk, version: "1"}}

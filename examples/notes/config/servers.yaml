http:
  addr: ${ADDR:-127.0.0.1:9501}
  openapi: {title: "example.com/notes", version: 0.1.0}

# yaml-language-server: $schema=../schema/servers.json
http:
  addr: ${ADDR:-127.0.0.1:9501}
  openapi: {title: "{{.Module}}", version: 0.1.0}

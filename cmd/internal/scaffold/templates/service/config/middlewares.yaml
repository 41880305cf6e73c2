# yaml-language-server: $schema=../schema/middlewares.json
http:
  - request-id
  - access-log

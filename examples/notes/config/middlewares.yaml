http:
  - request-id
  - access-log

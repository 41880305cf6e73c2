http:
  - access-log: 5
  - request-id: 10
admin:
  - access-log

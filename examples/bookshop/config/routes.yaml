http:
  - {method: GET, path: /, handler: {use: respond, with: {body: "Welcome to the bookshop. Try /books, or /docs\n"}}}
  # An old address of a controller's method, whose directives apply here too.
  - {method: GET, path: /catalogue, handler: BookController.List, name: catalogue, meta: {deprecated: "true"}}
  - {method: GET, path: /openapi.json, handler: openapi}
  - {method: GET, path: /docs, handler: api-docs}
admin:
  - {method: GET, path: /healthz, handler: health}
  - {method: GET, path: /docs, handler: api-docs}

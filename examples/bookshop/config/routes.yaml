http:
  - {method: GET, path: /, handler: {use: respond, with: {body: "Welcome to the bookshop. Try /books\n"}}}
  # An old address of a controller's method, whose directives apply here too.
  - {method: GET, path: /catalogue, handler: BookController.List}
admin:
  - {method: GET, path: /healthz, handler: health}

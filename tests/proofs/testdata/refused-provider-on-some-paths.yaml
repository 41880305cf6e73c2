# A provider must cover every path and host of the route.
middlewares:
  http:
    - {use: auth, match: '/users/{id:\d+}'}
    - {use: auth, match: /account, host: app.example.com}
routes:
  http:
    - {method: GET, path: "/users/{id}", handler: profile}
    - {method: GET, path: /account, handler: profile, host: "*.example.com"}

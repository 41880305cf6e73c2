# The service refuses to start if a route under /orders, or one that changes
# anything, ever lacks auth.
http:
  - {match: /orders/*, require: [auth]}
  - {match: /*, methods: [POST, PUT, PATCH, DELETE], require: [auth]}

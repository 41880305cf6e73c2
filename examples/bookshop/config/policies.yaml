# The service refuses to start if a route under /orders ever lacks auth.
http:
  - {match: /orders/*, require: [auth]}

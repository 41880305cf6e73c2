http:
  addr: ${ADDR:-127.0.0.1:9501}
  openapi: {title: Bookshop, version: 1.0.0, description: Browse the shelves. Authorise with the token demo to order.}
admin:
  addr: ${ADMIN_ADDR:-127.0.0.1:9502}
  openapi: {title: Back office, version: 1.0.0}

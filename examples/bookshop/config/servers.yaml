http:
  addr: ${ADDR:-127.0.0.1:9501}
admin:
  addr: ${ADMIN_ADDR:-127.0.0.1:9502}

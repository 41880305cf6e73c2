# yaml-language-server: $schema=../../schema/config.json
# This is laid over the rest of config/ by --env production, or SHALLOT_ENV=production.
servers:
  http:
    addr: ${ADDR:-:9501}
    shutdown_delay: 5s # time for a load balancer to notice

# Middleware doesn't run for mounts, so they can't meet a policy.
servers:
  http:
    static:
      - {prefix: /admin/assets, dir: public}
      - {prefix: /, dir: public}
policies:
  http:
    - {match: /admin/*, require: auth}
    - {match: /private/*, require: auth}

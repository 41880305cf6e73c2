# A misspelled layer isn't reported again as missing from a contract and a policy.
policies:
  http: [{match: /v2/*, require: auth}]
routes:
  http:
    - {method: GET, path: /v2/me, handler: profile, middleware: [atuh, quota]}

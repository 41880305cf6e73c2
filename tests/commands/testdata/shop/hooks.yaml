http:
  - {event: before_serve, match: /v2/*, use: app.Locale}
  - {event: after_output, match: /assets/docs/*, use: app.Stats}

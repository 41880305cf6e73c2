http: [{event: before_serve, match: /notes/*, use: gate}]

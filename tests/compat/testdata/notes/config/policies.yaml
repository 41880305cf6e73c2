http: [{match: /notes/*, require: [etag]}, {match: /me, require: [auth]}]

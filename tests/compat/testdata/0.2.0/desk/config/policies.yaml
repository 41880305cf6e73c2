http: [{match: /tickets/*, methods: [POST, PATCH], require: [clerk]}]

notes:
  database: ${DATABASE:-notes.db}
  secret: ${SECRET}

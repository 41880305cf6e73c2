desk: {token: open-sesame, sweep: 2h}

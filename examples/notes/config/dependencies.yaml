auth: {use: jwt, with: {secret: "${SECRET}"}}

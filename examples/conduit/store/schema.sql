CREATE TABLE IF NOT EXISTS users (
    id       TEXT PRIMARY KEY,
    username TEXT NOT NULL UNIQUE,
    email    TEXT NOT NULL UNIQUE COLLATE NOCASE,
    password TEXT NOT NULL,
    bio      TEXT,
    image    TEXT
);

CREATE TABLE IF NOT EXISTS follows (
    follower TEXT NOT NULL REFERENCES users,
    followed TEXT NOT NULL REFERENCES users,
    PRIMARY KEY (follower, followed)
);

CREATE TABLE IF NOT EXISTS articles (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    author      TEXT NOT NULL REFERENCES users,
    slug        TEXT NOT NULL UNIQUE,
    title       TEXT NOT NULL,
    description TEXT NOT NULL,
    body        TEXT NOT NULL,
    created     DATETIME NOT NULL,
    updated     DATETIME NOT NULL
);

CREATE TABLE IF NOT EXISTS tags (
    article INTEGER NOT NULL REFERENCES articles ON DELETE CASCADE,
    name    TEXT NOT NULL,
    PRIMARY KEY (article, name)
);

CREATE TABLE IF NOT EXISTS favorites (
    article INTEGER NOT NULL REFERENCES articles ON DELETE CASCADE,
    reader  TEXT NOT NULL REFERENCES users,
    PRIMARY KEY (article, reader)
);

CREATE TABLE IF NOT EXISTS comments (
    id      INTEGER PRIMARY KEY AUTOINCREMENT,
    article INTEGER NOT NULL REFERENCES articles ON DELETE CASCADE,
    author  TEXT NOT NULL REFERENCES users,
    body    TEXT NOT NULL,
    created DATETIME NOT NULL
);

CREATE INDEX IF NOT EXISTS comments_by_article ON comments (article);

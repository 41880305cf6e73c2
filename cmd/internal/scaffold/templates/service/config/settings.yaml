# yaml-language-server: $schema=../schema/settings.json
greeting:
  word: ${GREETING:-Hello}

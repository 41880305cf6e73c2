servers:
  public: {addr: ":1"}
  private: {addr: ":2"}

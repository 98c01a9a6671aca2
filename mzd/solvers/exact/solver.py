class Exact:
    pass

from stream_kcore import Operator


class EdgeCounter(Operator):
    def __init__(self, token):
        assert token

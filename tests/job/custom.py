from stream_kcore import Operator


class BatchCounter(Operator):
    def __init__(self, token):
        self.batches = 0

    def update(self, graph, batch):
        self.batches += 1

    def totals(self):
        return {"batches": self.batches}

    def save(self):
        return self.totals()

    def restore(self, graph, state):
        self.batches = state["batches"]

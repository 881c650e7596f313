"""Stand-ins for a server, for what a real one's report does not show."""

import grpc

from support.peers import Recorder


class PoolingRecorder(Recorder):
    """Welcomes each engine with these pools."""

    def __init__(self, pools=()):
        super().__init__()
        self.pools = pools

    def Observe(self, requests, context):
        for reply in super().Observe(requests, context):
            if reply.HasField("welcome"):
                reply.welcome.pools.extend(self.pools)
            yield reply

    def said(self, field):
        """The first text in this field, for each metric that has one."""
        every = [series for batch in self.batches for series in batch.series]
        return {s.metric: getattr(s, field) for s in reversed(every) if getattr(s, field)}


class LosingRecorder(PoolingRecorder):
    """Breaks off once, at the first batch that `is_lost`, and keeps only the ones before."""

    def __init__(self, is_lost):
        super().__init__()
        self._is_lost = is_lost

    def on_batch(self, batch, context):
        if len(self.hellos) == 1 and self._is_lost(batch):
            context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")
        super().on_batch(batch, context)

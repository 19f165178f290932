"""Prints the demo's generated stream as CSV, for the Compose file's publisher."""

from stream_kcore.demo.forum import generate

events = generate().events
print("source,target,timestamp")
for u, v, ts in zip(events.u.tolist(), events.v.tolist(), events.ts.tolist(), strict=True):
    print(u, v, ts // 1000, sep=",")

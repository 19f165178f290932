"""`make test-kills`: the proof of exactly-once at full length, and that it can fail."""

import random
import signal
import time
from collections import Counter

import numpy as np
import pytest

from tests.job.audit import EVERYTHING, audit_everything, send_with_garbage
from tests.job.rig import wait_for
from tests.job.test_kills import KILLS

pytestmark = pytest.mark.slow

BATCH = 500
RETENTION = 90 * 86_400_000
STEPS = [step for step, _ in KILLS if step != "replaying"]  # there may be nothing to replay


def events_committed(rig):
    return sum({batch["batch"]: batch["events"] for batch in rig.read("kcore.batches")}.values())


def await_events(rig, count):
    wait_for(lambda: events_committed(rig) >= count, f"{count} events")


def kill_again_and_again(rig, graphs, kills, steps):
    """Each life gets a new share of the file, so that every kill finds the job at work."""
    rows = np.loadtxt(graphs / "sx-mathoverflow.txt.gz", np.int64)
    events = [
        {"u": u, "v": v, "ts": 1000 * ts} for u, v, ts in rows[rows[:, 2].argsort(kind="stable")].tolist()
    ]
    rig.configure(EVERYTHING.format(retention="90d", max_events=BATCH, every="100ms"))
    rig.create(4)
    rig.run()  # creates the topics
    generator, garbage, moments = random.Random(100), [], Counter()
    share = len(events) // kills + 1
    for first in range(0, len(events), share):
        garbage += send_with_garbage(rig, events[first : first + share], every=500)
        step = generator.choice(steps) if generator.random() < 0.5 else "at random"
        waiting = min(first + share, len(events)) - events_committed(rig)
        if step == "at random":
            job = rig.spawn()
            if first and generator.random() < 0.2:
                job.wait_for_log("recovering")
            else:
                job.wait_for_log("running the graph")
                await_events(rig, first)
            time.sleep(generator.uniform(0, 0.05))
            job.kill()
        else:
            call = 1 if step == "fenced" or "checkpoint" in step else generator.randint(1, waiting // BATCH)
            job = rig.spawn(faults=[(step, call, "SIGKILL")])
        job.ends_with(-signal.SIGKILL)
        moments[step] += 1
    last_life = rig.run()
    assert moments.total() == kills
    batches = len(rig.read("kcore.batches"))
    print(f"\n{kills} kills: {dict(moments)}")
    print(f"{len(events)} events, {batches} summaries, {len(last_life)} of them after the last kill")
    print(f"{len(rig.read('kcore.batches', 'read_uncommitted')) - batches} summaries in aborted transactions")
    print(
        ", ".join(
            f"{len(rig.read(f'kcore.{kind}'))} {kind}" for kind in ("changes", "alerts", "dead-letters")
        )
    )
    return events, garbage


def test_100_kills_on_mathoverflow_leave_no_gap_no_duplicate_and_the_exact_coreness(rig, graphs):
    events, garbage = kill_again_and_again(rig, graphs, 100, STEPS)
    audit_everything(rig, events, RETENTION, garbage)


def test_the_same_check_fails_with_transactions_switched_off(rig, graphs):
    rig.settings += ["job.guarantee=at-least-once"]
    events, garbage = kill_again_and_again(rig, graphs, 20, ["delivered"])
    with pytest.raises(AssertionError, match="duplicate"):
        audit_everything(rig, events, RETENTION, garbage)
    numbers = [batch["batch"] for batch in rig.read("kcore.batches")]
    print(f"{len(numbers) - len(set(numbers))} batches were published twice")

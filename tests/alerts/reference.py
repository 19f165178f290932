"""The rules as docs/alerts.md words them, one vertex at a time, remembering everything."""

from collections import defaultdict
from fractions import Fraction


class ReferenceRule:
    def __init__(self, rule):
        self.rule = rule
        self.inside = set()
        self.held = defaultdict(list)  # every value a subject had since its last jump, and until when
        self.alerted = {}

    def alerts(self, changes, now):
        """`changes` maps a vertex, or None for the whole graph's number, to (old, new)."""
        found = set()
        for subject, (old, new) in changes.items():
            reported = self.check(subject, old, new, now)
            cooling = subject in self.alerted and now - self.alerted[subject] < self.rule.cooldown
            if reported is not None and not cooling:
                self.alerted[subject] = now
                found.add((self.rule.name, subject, reported, new))
        return found

    def check(self, subject, old, new, now):
        rule = self.rule
        if rule.kind == "watch":
            return old if subject in rule.vertices else None
        if rule.k:
            if subject not in self.inside and new >= rule.k:
                self.inside.add(subject)
                return old if rule.kind == "enters-core" else None
            if subject in self.inside and new < rule.k - rule.hysteresis:
                self.inside.remove(subject)
                return old if rule.kind == "leaves-core" else None
            return None
        self.held[subject].append((old, now))
        lowest = min(value for value, until in self.held[subject] if now - until < rule.within)
        by_factor = new >= Fraction(str(rule.factor)) * max(lowest, 1)
        if new > old and by_factor and new - lowest >= rule.amount and new >= rule.at_least:
            self.held[subject].clear()
            return lowest
        return None

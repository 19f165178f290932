"""Message formats: bytes to event columns, and back."""

from kcore_connectors.messages.dead_letters import encode_dead_letter
from kcore_connectors.messages.decoder import Decoded, Decoder
from kcore_connectors.messages.encoder import encode_events
from kcore_connectors.messages.guard import RejectionGuard
from kcore_connectors.messages.layout import Layout

__all__ = ["Decoded", "Decoder", "Layout", "RejectionGuard", "encode_dead_letter", "encode_events"]

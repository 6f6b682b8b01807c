"""How a chief and a worker prove to each other that they know the run's secret, without sending it.

1. The worker greets the chief with a random challenge.
2. The chief answers with the path of the secret's file, a challenge of its own, and its response to both.
3. The worker reads the file, and checks that response.
4. From then on each request and each reply carries a signature, which is the sender's response to both challenges.

A signature is an HMAC-SHA256, under the secret, of the two challenges and of the message. The worker numbers its
requests, and that number is signed too, so a message that was overheard cannot be used again. Nothing is encrypted.
"""

import hmac
import secrets
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import BaseModel

from experiments.search.distributed.secret import Secret

GREETING_METHOD = "/eeg_artifacts.Gate/Greet"  # The one gRPC method that we add to KerasTuner's.
REPLY_SIGNATURE = "signature"  # Its key in a reply's gRPC metadata.
_CHALLENGE_BYTES = 16


class Greeting(BaseModel):
    """The chief's answer to a worker's challenge. An empty answer means that the run has no folder yet."""

    secret_path: list[int]  # As the file system's bytes, since a path need not be valid text.
    challenge: str
    response: str


class Credentials(NamedTuple):
    """The gRPC metadata of a request, under these names."""

    challenge: str  # The worker's.
    number: str  # 1 for its first request.
    signature: str


@dataclass(frozen=True)
class Signer:
    """Signs the messages between one worker and one chief. Each of the two has an equal one."""

    secret: Secret
    chief_challenge: str
    worker_challenge: str

    def sign_greeting(self) -> str:
        """Give the chief's response to the worker's challenge."""
        return self._sign("greeting")

    def sign_request(self, number: str, method: str, request: bytes) -> str:
        """Sign what a worker asks of one of the chief's methods."""
        return self._sign("request", number, method, body=request)

    def sign_reply(self, number: str, reply: bytes) -> str:
        """Sign the chief's reply to the request with this number."""
        return self._sign("reply", number, body=reply)

    def _sign(self, *fields: str, body: bytes = b"") -> str:
        parts = [text.encode() for text in (self.chief_challenge, self.worker_challenge, *fields)]
        signature = hmac.new(self.secret.key, digestmod="sha256")
        for part in [*parts, body]:
            # With its length before each part, no two messages run together into the same bytes.
            signature.update(len(part).to_bytes(8))
            signature.update(part)
        return signature.hexdigest()


def new_challenge() -> str:
    """Draw a challenge that has never been used."""
    return secrets.token_hex(_CHALLENGE_BYTES)


def is_same_signature(received: str, expected: str) -> bool:
    """Compare in constant time, so that the delay does not tell how much of a guess was right."""
    return hmac.compare_digest(received.encode(), expected.encode())

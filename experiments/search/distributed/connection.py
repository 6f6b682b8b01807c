"""A worker's check of its chief: it signs each request as `signing.py` describes, and takes no unsigned reply."""

import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import grpc

from eeg_artifacts.errors import InputError
from experiments.search.distributed.secret import Secret, is_secret_name, read_own_secret
from experiments.search.distributed.signing import (
    GREETING_METHOD,
    REPLY_SIGNATURE,
    Credentials,
    Greeting,
    Signer,
    is_same_signature,
    new_challenge,
)

_SECONDS_BETWEEN_GREETINGS = 0.5


class Connection:
    """Stands where a gRPC stub expects a channel. Several threads may use it.

    A call raises `grpc.RpcError` if nobody answers, and `InputError` if either side fails to prove itself.

    Parameters
    ----------
    address : str
        The chief's `HOST:PORT`.
    timeout : float
        The seconds to wait for each answer, and for a chief that does not listen yet.
    """

    def __init__(self, address: str, timeout: float) -> None:
        self.address = address
        self.timeout = timeout
        self.has_answered = False
        self._channel = grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])
        self._signer: Signer | None = None
        self._n_requests = 0
        self._lock = threading.Lock()  # The chief takes requests only in the order of their numbers.

    def close(self) -> None:
        """Hang up."""
        self._channel.close()

    def unary_unary(
        self,
        method: str,
        request_serializer: Callable[[Any], bytes],
        response_deserializer: Callable[[bytes], Any],
        **unused: Any,
    ) -> Callable[[Any], Any]:
        """Give a stub the function that calls one of the chief's methods."""
        return lambda request: response_deserializer(self.call(method, request_serializer(request)))

    def call(self, method: str, request: bytes) -> bytes:
        """Send a request, and return the reply once it is known to come from the chief."""
        with self._lock:
            reply = None
            if self._signer:
                reply = self._signed_call(self._signer, method, request)
            if reply is None:
                # This is the first call, or the search has been started again and has a new secret.
                self._signer = self._greet()
                reply = self._signed_call(self._signer, method, request)
            if reply is None:
                raise InputError(f"{self.address}: refuses this worker. Give both the same version of this package.")
            return reply

    def _send(self, method: str, request: bytes, metadata: dict[str, str]) -> tuple[bytes, dict[str, str]]:
        """Exchange bytes and metadata, unchecked."""
        reply, call = self._channel.unary_unary(method).with_call(
            request,
            metadata=list(metadata.items()),
            timeout=self.timeout,
            wait_for_ready=True,
        )
        self.has_answered = True
        return reply, dict(call.trailing_metadata())

    def _signed_call(self, signer: Signer, method: str, request: bytes) -> bytes | None:
        """Give the checked reply, or None if the chief refuses the signature."""
        self._n_requests += 1
        number = str(self._n_requests)
        credentials = Credentials(signer.worker_challenge, number, signer.sign_request(number, method, request))
        try:
            reply, metadata = self._send(method, request, credentials._asdict())
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.UNAUTHENTICATED:
                return None
            raise
        if not is_same_signature(metadata.get(REPLY_SIGNATURE, ""), signer.sign_reply(number, reply)):
            raise self._false_chief()
        return reply

    def _greet(self) -> Signer:
        """Challenge the chief, read the secret that it names, and check its response."""
        challenge = new_challenge()
        try:
            greeting = Greeting.model_validate_json(self._wait_for_greeting(challenge))
            path = Path(os.fsdecode(bytes(greeting.secret_path)))
        except ValueError:
            raise self._false_chief() from None
        signer = Signer(self._read_secret(path), greeting.challenge, challenge)
        if not is_same_signature(greeting.response, signer.sign_greeting()):
            raise self._false_chief()
        return signer

    def _wait_for_greeting(self, challenge: str) -> bytes:
        """Ask until the chief has loaded its data and claimed its folder."""
        while True:
            try:
                greeting, _ = self._send(GREETING_METHOD, challenge.encode(), {})
            except grpc.RpcError as error:
                if error.code() == grpc.StatusCode.UNIMPLEMENTED:
                    raise self._false_chief() from None
                raise
            if greeting:
                return greeting
            time.sleep(_SECONDS_BETWEEN_GREETINGS)

    def _read_secret(self, path: Path) -> Secret:
        if not is_secret_name(path) or "\0" in str(path):
            raise self._false_chief()
        # The path is a stranger's text so far, and must not steer the terminal.
        folder = "".join(letter if letter.isprintable() else "?" for letter in str(path.parent))
        try:
            secret = read_own_secret(path)
        except OSError as error:
            raise InputError(
                f"{folder}: this worker cannot prove that it has the run's folder ({error.strerror}). Put that on a "
                "disk that all machines share under the same path, and start the worker as the search's own user."
            ) from None
        if secret is None:
            raise InputError(
                f"{folder}: the secret there is not a private file of this user, so {self.address} is not obeyed. "
                "Start the worker as the search's own user, or start the search again if the file was changed."
            )
        return secret

    def _false_chief(self) -> InputError:
        return InputError(
            f"{self.address}: does not prove that it can read a run's folder, so it is not obeyed. "
            "Check the address, and give the search and the worker the same version of this package."
        )

"""The chief's check of who connects: no request reaches it without the signature that `signing.py` describes."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import grpc

from eeg_artifacts.utils.console import logger
from experiments.search.distributed.secret import Secret, create_secret
from experiments.search.distributed.signing import (
    GREETING_METHOD,
    REPLY_SIGNATURE,
    Credentials,
    Greeting,
    Signer,
    is_same_signature,
    new_challenge,
)


class Gate(grpc.ServerInterceptor):
    """Stands before every method of a gRPC server that has one thread. It lets nobody in until `open` is called."""

    def __init__(self) -> None:
        self.secret: Secret | None = None
        self._challenge = new_challenge()
        self._last_numbers: dict[str, int] = {}  # By each worker's challenge. A stranger gets no entry.
        self._has_warned = False

    def open(self, folder: Path) -> None:
        """Let in those who can read a secret in this run's folder. The runs inside it keep the same secret."""
        if self.secret is None:
            self.secret = create_secret(folder)

    def remove_secret(self) -> None:
        """Leave no secret in the folder once the server has stopped."""
        if self.secret:
            self.secret.path.unlink(missing_ok=True)

    def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], grpc.RpcMethodHandler | None],
        handler_call_details: grpc.HandlerCallDetails,
    ) -> grpc.RpcMethodHandler | None:
        """Give gRPC the handler for a call. Ours take bytes, so that nothing is parsed before it is checked."""
        method = handler_call_details.method
        if method == GREETING_METHOD:
            return grpc.unary_unary_rpc_method_handler(self._greet)
        handler = continuation(handler_call_details)
        if handler is None:
            return None
        return grpc.unary_unary_rpc_method_handler(partial(self._answer, method, handler))

    def _greet(self, worker_challenge: bytes, context: grpc.ServicerContext) -> bytes:
        if self.secret is None:
            return b""
        signer = Signer(self.secret, self._challenge, worker_challenge.decode(errors="replace"))
        greeting = Greeting(
            secret_path=list(os.fsencode(self.secret.path)),
            challenge=self._challenge,
            response=signer.sign_greeting(),
        )
        return greeting.model_dump_json().encode()

    def _answer(
        self,
        method: str,
        handler: grpc.RpcMethodHandler,
        request: bytes,
        context: grpc.ServicerContext,
    ) -> bytes:
        """Pass a signed request on to its handler, and sign the reply. Refuse any other."""
        metadata = dict(context.invocation_metadata())
        credentials = Credentials(*(metadata.get(key, "") for key in Credentials._fields))
        signer = self._admit(credentials, method, request)
        if signer is None:
            if not credentials.signature:  # With one, it is likely a worker from before a resume, which greets again.
                self._warn_once(context.peer())
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "Prove that you can read the run's folder.")
        assert signer is not None  # `abort` raises.

        answer = handler.unary_unary(handler.request_deserializer(request), context)
        reply = handler.response_serializer(answer)
        context.set_trailing_metadata([(REPLY_SIGNATURE, signer.sign_reply(credentials.number, reply))])
        return reply

    def _admit(self, credentials: Credentials, method: str, request: bytes) -> Signer | None:
        """Give the signer for the reply, if a request is rightly signed and newer than its worker's last one."""
        if self.secret is None:
            return None
        signer = Signer(self.secret, self._challenge, credentials.challenge)
        expected = signer.sign_request(credentials.number, method, request)
        if not is_same_signature(credentials.signature, expected):
            return None
        number = int(credentials.number)
        if number <= self._last_numbers.get(credentials.challenge, 0):
            return None
        self._last_numbers[credentials.challenge] = number
        return signer

    def _warn_once(self, peer: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            logger.warning(
                f"Warning: refused {peer}, which did not prove that it can read the run's folder. "
                "If that is your worker, give it this version of the package."
            )

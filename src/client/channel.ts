import { setTimeout as sleep } from "node:timers/promises";
import {
  type ChannelCredentials,
  credentials,
  Client as GrpcClient,
  Metadata,
  type ServiceError,
  status,
} from "@grpc/grpc-js";
import { CountersignError, invalidField } from "../errors/countersign-error.js";
import type { Reason } from "../errors/reasons.js";
import { type CallOptions, type ClientOptions, checkCallOptions, checkClientOptions } from "./options.js";

interface Method<Request, Reply> {
  readonly path: string;
  requestSerialize(request: Request): Buffer;
  responseDeserialize(bytes: Buffer): Reply;
}

const DEFAULT_TIMEOUT_MS = 10_000;
const DEFAULT_RETRIES = 4;
const FIRST_BACK_OFF_MS = 100;
const MAX_BACK_OFF_MS = 2000;

/** Unary calls with a deadline, retries and typed errors. No RPC changes anything, so each is safe to repeat. */
export class Channel {
  readonly #grpc: GrpcClient;
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    checkClientOptions(options);
    this.#options = options;
    this.#grpc = new GrpcClient(options.address, channelCredentials(options.tls), {
      "grpc.enable_channelz": 0,
      // A full batch of long keys outgrows the default of 4 MiB.
      "grpc.max_receive_message_length": 64 * 1024 * 1024,
      "grpc.initial_reconnect_backoff_ms": FIRST_BACK_OFF_MS,
      "grpc.max_reconnect_backoff_ms": MAX_BACK_OFF_MS,
    });
  }

  async call<Request, Reply>(
    method: Method<Request, Reply>,
    request: Request,
    options: CallOptions = {},
  ): Promise<Reply> {
    checkCallOptions(options);
    const { timeoutMs = DEFAULT_TIMEOUT_MS, retries = DEFAULT_RETRIES } = this.#options;
    const deadline = Date.now() + (options.timeoutMs ?? timeoutMs);
    const metadata = await this.#metadata(options);
    const bytes = method.requestSerialize(request);
    for (let attempt = 0; ; attempt++) {
      options.signal?.throwIfAborted();
      const outcome = await this.#send(method, bytes, metadata, deadline, options.signal);
      if (!(outcome instanceof CountersignError)) return outcome;
      options.signal?.throwIfAborted();
      // The jitter keeps clients that failed together from returning together.
      const pause = Math.min(FIRST_BACK_OFF_MS * 2 ** attempt, MAX_BACK_OFF_MS) * (0.75 + Math.random() / 2);
      if (outcome.code !== status.UNAVAILABLE || attempt >= retries || Date.now() + pause >= deadline) throw outcome;
      await sleep(pause, undefined, { signal: options.signal }).catch(() => {});
    }
  }

  close(): void {
    this.#grpc.close();
  }

  #send<Reply>(
    method: Method<never, Reply>,
    bytes: Buffer,
    metadata: Metadata,
    deadline: number,
    signal?: AbortSignal,
  ): Promise<Reply | CountersignError> {
    return new Promise((resolve) => {
      const cancel = (): void => call.cancel();
      const call = this.#grpc.makeUnaryRequest(
        method.path,
        (same: Buffer) => same,
        method.responseDeserialize,
        bytes,
        metadata,
        { deadline },
        (error, reply) => {
          signal?.removeEventListener("abort", cancel);
          resolve(error ? typedError(error, this.#options.address) : (reply as Reply));
        },
      );
      signal?.addEventListener("abort", cancel);
    });
  }

  async #metadata({ requestId, traceparent }: CallOptions): Promise<Metadata> {
    const { token: source } = this.#options;
    const token = typeof source === "function" ? await source() : source;
    const values = {
      authorization: token === undefined ? undefined : `Bearer ${token.trim()}`,
      "x-request-id": requestId,
      traceparent,
    };
    const metadata = new Metadata();
    for (const [name, value] of Object.entries(values)) {
      if (value === undefined) continue;
      // grpc-js would throw an error that quotes the token.
      if (!/^[ -~]*$/.test(value))
        throw invalidField(name === "authorization" ? "token" : name, "must be printable ASCII.");
      metadata.set(name, value);
    }
    return metadata;
  }
}

function channelCredentials(tls: ClientOptions["tls"]): ChannelCredentials {
  if (!tls) return credentials.createInsecure();
  const { ca, key, cert } = tls === true ? {} : tls;
  const [root, privateKey, chain] = [ca, key, cert].map((pem) => (pem === undefined ? null : Buffer.from(pem)));
  if (root && !root.includes("CERTIFICATE-----"))
    throw invalidField("tls.ca", "must be the PEM text of a certificate.");
  try {
    return credentials.createSsl(root, privateKey, chain);
  } catch {
    throw invalidField("tls.key", "and tls.cert must be the PEM text of a private key and of its own certificate.");
  }
}

/** What a status means when it came from a proxy or from gRPC itself. Any other is a broken connection. */
const TRANSPORT_REASONS: Partial<Record<status, Reason>> = {
  [status.DEADLINE_EXCEEDED]: "DEADLINE_EXCEEDED",
  [status.RESOURCE_EXHAUSTED]: "BODY_TOO_LARGE",
  [status.UNAUTHENTICATED]: "INVALID_PROOF",
  [status.PERMISSION_DENIED]: "ACTION_NOT_ALLOWED",
  [status.UNIMPLEMENTED]: "UNKNOWN_ROUTE",
};

function typedError({ code, details, metadata }: ServiceError, address: string): CountersignError {
  const trailer = (name: string): string | undefined => metadata.get(name)[0]?.toString();
  const reason = trailer("error-reason");
  if (!reason) {
    const failure = `The gRPC call to ${address} failed: ${details.replace(/\.?\s*(?:Resolution note:\s*)?$/, "")}.`;
    const remedy = "Check that the server is up, that this is its gRPC port, and that both ends agree on TLS.";
    const known = TRANSPORT_REASONS[code];
    return known ? new CountersignError(known, failure) : new CountersignError("UNREACHABLE", `${failure} ${remedy}`);
  }
  const retryAfter = trailer("retry-after");
  return serverError(
    { code, reason, message: details, field: trailer("error-field") ?? "" },
    retryAfter ? Number(retryAfter) : undefined,
  );
}

/** The server's own code is kept, since a newer server may give a reason that this client does not know. */
export function serverError(
  error: { code: number; reason: string; message: string; field: string },
  retryAfter?: number,
): CountersignError {
  return Object.assign(new CountersignError("INTERNAL", error.message, error.field, retryAfter), {
    code: error.code,
    reason: error.reason,
  });
}

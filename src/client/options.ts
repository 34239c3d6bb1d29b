import { invalidField } from "../errors/countersign-error.js";
import { amountOf, checkArguments, type Shape, TEXT } from "../signing/check-arguments.js";

export interface ClientOptions {
  /** The gRPC listener, as host:port. */
  readonly address: string;
  /** An API key or a JWT. A function is called before each call, so it can renew a token. */
  readonly token?: string | (() => string | Promise<string>) | undefined;
  /** True trusts the system's authorities. The rest is PEM text; `cert` and `key` are for mutual TLS. */
  readonly tls?:
    | boolean
    | { readonly ca?: string | Uint8Array; readonly cert?: string | Uint8Array; readonly key?: string | Uint8Array }
    | undefined;
  /** For a whole call, its retries included. The default is 10 seconds. */
  readonly timeoutMs?: number | undefined;
  /** How often a call that fails as UNAVAILABLE is tried again. The default is 4. */
  readonly retries?: number | undefined;
}

export interface CallOptions {
  readonly timeoutMs?: number | undefined;
  /** The call then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** Both go into the server's audit line. */
  readonly requestId?: string | undefined;
  readonly traceparent?: string | undefined;
}

const CLIENT_OPTIONS: Shape = {
  address: TEXT,
  token: {
    description: "a string, or a function that gives one",
    fits: (value) => ["string", "function"].includes(typeof value),
  },
  tls: { description: "true, or { ca, cert, key }", fits: (value) => ["boolean", "object"].includes(typeof value) },
  timeoutMs: amountOf("milliseconds"),
  retries: amountOf("tries"),
};

const CALL_OPTIONS: Shape = {
  timeoutMs: amountOf("milliseconds"),
  signal: { description: "an AbortSignal", fits: (value) => value instanceof AbortSignal },
  requestId: TEXT,
  traceparent: TEXT,
};

export function checkClientOptions(options: ClientOptions): void {
  checkArguments(options, CLIENT_OPTIONS, "options");
  if (!options.address || /^https?:/i.test(options.address)) {
    throw invalidField("address", "must be the gRPC listener's host:port, such as 127.0.0.1:50051.");
  }
}

export function checkCallOptions(options: CallOptions): void {
  checkArguments(options, CALL_OPTIONS, "options");
}

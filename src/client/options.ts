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

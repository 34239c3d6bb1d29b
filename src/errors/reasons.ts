/** gRPC status codes, spelled out so that the signing core need not load grpc-js. */
const GRPC = {
  INVALID_ARGUMENT: 3,
  DEADLINE_EXCEEDED: 4,
  NOT_FOUND: 5,
  PERMISSION_DENIED: 7,
  RESOURCE_EXHAUSTED: 8,
  FAILED_PRECONDITION: 9,
  UNIMPLEMENTED: 12,
  INTERNAL: 13,
  UNAVAILABLE: 14,
  UNAUTHENTICATED: 16,
} as const;

/** Every reason for a refusal, with its status on each transport. Reasons are never renamed or removed. */
export const REASONS = {
  INVALID_FIELD: { grpc: GRPC.INVALID_ARGUMENT, http: 400 },
  MALFORMED_BODY: { grpc: GRPC.INVALID_ARGUMENT, http: 400 },
  INVALID_STRING_TO_SIGN: { grpc: GRPC.INVALID_ARGUMENT, http: 400 },
  FOREIGN_HOST: { grpc: GRPC.INVALID_ARGUMENT, http: 400 },
  UNSUPPORTED_BY_DIALECT: { grpc: GRPC.INVALID_ARGUMENT, http: 400 },
  LIMIT_EXCEEDED: { grpc: GRPC.INVALID_ARGUMENT, http: 400 },
  SECURITY_TOKEN_REQUIRED: { grpc: GRPC.FAILED_PRECONDITION, http: 400 },
  EXPIRY_PAST_CREDENTIAL: { grpc: GRPC.FAILED_PRECONDITION, http: 400 },
  PROOF_REQUIRED: { grpc: GRPC.UNAUTHENTICATED, http: 401 },
  INVALID_PROOF: { grpc: GRPC.UNAUTHENTICATED, http: 401 },
  ACTION_NOT_ALLOWED: { grpc: GRPC.PERMISSION_DENIED, http: 403 },
  UNSAFE_KEY: { grpc: GRPC.PERMISSION_DENIED, http: 403 },
  DATE_TOO_FAR_AHEAD: { grpc: GRPC.PERMISSION_DENIED, http: 403 },
  TTL_TOO_LONG: { grpc: GRPC.PERMISSION_DENIED, http: 403 },
  HOST_NOT_LOOPBACK: { grpc: GRPC.PERMISSION_DENIED, http: 403 },
  UNKNOWN_STORE: { grpc: GRPC.NOT_FOUND, http: 404 },
  UNKNOWN_ROUTE: { grpc: GRPC.UNIMPLEMENTED, http: 404 },
  METHOD_NOT_ALLOWED: { grpc: GRPC.UNIMPLEMENTED, http: 405 },
  DEADLINE_EXCEEDED: { grpc: GRPC.DEADLINE_EXCEEDED, http: 408 },
  BODY_TOO_LARGE: { grpc: GRPC.RESOURCE_EXHAUSTED, http: 413 },
  RATE_LIMITED: { grpc: GRPC.RESOURCE_EXHAUSTED, http: 429 },
  INTERNAL: { grpc: GRPC.INTERNAL, http: 500 },
  OVERLOADED: { grpc: GRPC.UNAVAILABLE, http: 503 },
  CREDENTIAL_UNAVAILABLE: { grpc: GRPC.UNAVAILABLE, http: 503 },
  JWKS_UNAVAILABLE: { grpc: GRPC.UNAVAILABLE, http: 503 },
  AUDIT_UNAVAILABLE: { grpc: GRPC.UNAVAILABLE, http: 503 },
  RATE_LIMITER_UNAVAILABLE: { grpc: GRPC.UNAVAILABLE, http: 503 },
  // Only the client gives this one: the call never reached a server.
  UNREACHABLE: { grpc: GRPC.UNAVAILABLE, http: 503 },
} as const;

export type Reason = keyof typeof REASONS;

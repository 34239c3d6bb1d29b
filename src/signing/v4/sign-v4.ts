import type { Endpoint } from "../endpoint.js";
import { encodeComponent, type Pair } from "../percent-encoding.js";
import type { StorageRequest } from "../request/storage-request.js";
import { headerRecord, joinQuery, type SignedRequest } from "../signed-request.js";
import type { SigningKeys, V4Scope } from "../signing-keys.js";
import type { Validity } from "../validity.js";
import {
  canonicalHeaders,
  canonicalQuery,
  canonicalRequest,
  payloadHashOf,
  signedHeaderNames,
  V4_ALGORITHM,
  v4StringToSign,
} from "./canonical-request.js";

export function signV4Header(
  { dialect, region }: Endpoint,
  keys: SigningKeys,
  request: StorageRequest,
  date: number,
): SignedRequest {
  const { target, wireQuery } = request;
  const scope = keys.v4Scope(region, date);
  const lines = canonicalHeaders(target.host, request.headers, dialect.signsHeader);
  const signature = v4Signature(scope, request, canonicalQuery(request.query), lines);
  const credential = `Credential=${keys.accessKeyId}/${scope.scope}`;
  const headers = headerRecord(request.headers);
  headers.authorization = `${V4_ALGORITHM} ${credential}, SignedHeaders=${signedHeaderNames(lines)}, Signature=${signature}`;
  return { url: `${target.origin}${target.path}${wireQuery && `?${wireQuery}`}`, headers, signature };
}

export function signV4Url(
  { dialect, region }: Endpoint,
  keys: SigningKeys,
  request: StorageRequest,
  { date, expires }: Validity,
): SignedRequest {
  const { target } = request;
  // X-Amz-Expires must be positive, so a URL that has already expired is dated just before its end.
  const start = Math.min(date, expires - 1);
  const scope = keys.v4Scope(region, start);
  const lines = canonicalHeaders(target.host, request.headers, dialect.signsHeader);
  // Already encoded and in canonical order.
  const proof =
    `X-Amz-Algorithm=${V4_ALGORITHM}&X-Amz-Credential=${scope.encodedCredential}&X-Amz-Date=${scope.time}` +
    `&X-Amz-Expires=${expires - start}&X-Amz-SignedHeaders=${encodeComponent(signedHeaderNames(lines))}`;
  const signature = v4Signature(scope, request, canonicalQuery(request.query, proof), lines);
  const url = `${target.origin}${target.path}?${joinQuery(request.wireQuery, proof)}&X-Amz-Signature=${signature}`;
  return { url, headers: headerRecord(request.headers), signature };
}

function v4Signature(scope: V4Scope, request: StorageRequest, query: string, headers: readonly Pair[]): string {
  const payloadHash = payloadHashOf(request);
  const canonical = canonicalRequest({
    method: request.method,
    path: request.target.path,
    query,
    headers,
    payloadHash,
  });
  return scope.key.sign(v4StringToSign(scope.time, scope.scope, canonical), "hex");
}

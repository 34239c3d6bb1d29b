import { hash } from "node:crypto";
import { formatBasicTime } from "../../signing/dates.js";
import { encodeComponent, type Pair } from "../../signing/percent-encoding.js";
import { findParameter } from "../../signing/request/storage-request.js";
import type { SigningKeys } from "../../signing/signing-keys.js";
import {
  canonicalHeaders,
  canonicalQuery,
  canonicalRequest,
  payloadHashOf,
  UNSIGNED_PAYLOAD,
  V4_ALGORITHM,
  type V4Parts,
  v4StringToSign,
} from "../../signing/v4/canonical-request.js";
import { shown } from "../display.js";
import type { FindingReason } from "../findings.js";
import type { Case, Mistake, Reconstruction } from "./mistake.js";
import * as vary from "./variations.js";

interface DatedParts extends V4Parts {
  readonly time: string;
}

type Change = readonly [changed: Partial<DatedParts>, reason: FindingReason, message: string];

export function reconstructV4(subject: Case): Reconstruction {
  const { endpoint, keys, request, presented, now } = subject;
  const { scope, signedHeaders } = presented;
  const sent = new Map(signedHeaders.map((name) => [name, request.headers.get(name) ?? ""]));
  const parts: DatedParts = {
    method: request.method,
    path: request.target.path,
    query: canonicalQuery(signedQuery(subject)),
    headers: canonicalHeaders(request.target.host, sent, (name) => name !== "host"),
    payloadHash: payloadHashOf(request),
    time: formatBasicTime(presented.date ?? now),
  };
  // The request's own scope, right or wrong, is what the client derived its key from.
  const key = keys.v4Key(scope);
  const sign = (text: string, time: string): string => key.sign(v4StringToSign(time, scope, text), "hex");
  const right = canonicalRequest(parts);

  function* mistakes(): Iterable<Mistake> {
    for (const changes of [targetChanges, headerChanges, queryChanges, timeChanges]) {
      for (const [changed, reason, message] of changes(parts, subject)) {
        const text = canonicalRequest({ ...parts, ...changed });
        yield { reason, message, text, signature: sign(text, changed.time ?? parts.time) };
      }
    }
    for (const [text, reason, message] of vary.lineBreakVariations(right))
      yield { reason, message, text, signature: sign(text, parts.time) };
    for (const mistake of v4KeyMistakes(keys, scope, v4StringToSign(parts.time, scope, right)))
      yield { ...mistake, text: right };
  }

  return {
    right: { text: right, signature: sign(right, parts.time) },
    stringToSign: v4StringToSign(parts.time, `${parts.time.slice(0, 8)}/${endpoint.region}/s3/aws4_request`, right),
    canonicalRequest: right,
    mistakes,
    signText: (text) => (text.startsWith(V4_ALGORITHM) ? key.sign(text, "hex") : sign(text, parts.time)),
  };
}

/** The right text, signed with the wrong key. Forms share these. */
export function* v4KeyMistakes(keys: SigningKeys, scope: string, text: string): Iterable<Mistake> {
  for (const algorithm of ["sha256", "sha1"] as const) {
    const message = `It was signed with HMAC-${algorithm.toUpperCase()} and the secret itself, not the derived key.`;
    yield { reason: "WRONG_ALGORITHM", message, text, signature: keys.v2Key(algorithm).sign(text, "hex") };
  }
  const message = "The signing key was derived for us-east-1, not for the region that the request names.";
  yield {
    reason: "REGION_MISMATCH",
    message,
    text,
    signature: keys.v4Key(scope.replace(/\/[^/]*/, "/us-east-1")).sign(text, "hex"),
  };
  yield* vary.paddedSecrets(keys, text, (padded) => padded.v4Key(scope).sign(text, "hex"));
}

function signedQuery({ request }: Case): Pair[] {
  return request.query.filter(([name]) => name !== "X-Amz-Signature");
}

function replacing(pairs: readonly Pair[], replaced: string, value: string): Pair[] {
  return pairs.map(([name, old]) => [name, name === replaced ? value : old]);
}

function* targetChanges(parts: DatedParts, { endpoint, request }: Case): Iterable<Change> {
  const { bucket, host } = request.target;
  const bare = host.replace(/:\d+$/, "");
  for (const [method, reason, message] of vary.methodVariations(parts.method)) yield [{ method }, reason, message];
  const loopbackTwin = host.startsWith("localhost")
    ? host.replace("localhost", "127.0.0.1")
    : host.replace("127.0.0.1", "localhost");
  const port = endpoint.host.slice(endpoint.hostname.length);
  const hosts = [
    endpoint.host,
    `${bucket}.${endpoint.host}`,
    endpoint.hostname,
    bare,
    bare + port,
    `${bare}:443`,
    `${bare}:80`,
    loopbackTwin,
  ];
  for (const other of new Set(hosts)) {
    const reason = request.hasBucketTwiceInHost ? "BUCKET_IN_ENDPOINT" : "HOST_MISMATCH";
    yield [{ headers: replacing(parts.headers, "host", other) }, reason, vary.signedButSent("The host", other, host)];
  }
  const paths = [...vary.pathSpellings(parts.path), ...vary.otherPaths(parts.path, `/${bucket}`)];
  for (const [path, reason, message] of paths) yield [{ path }, reason, message];
  yield [
    { path: request.sentPath },
    "PATH_ENCODING",
    `The path was signed as it was sent, but the store signs ${shown(parts.path)}.`,
  ];
}

function* headerChanges({ headers, payloadHash }: DatedParts, subject: Case): Iterable<Change> {
  const { request, keys } = subject;
  const variations: Record<string, readonly vary.Variation[]> = {
    "content-type": vary.contentTypeVariations(request.headers.get("content-type") ?? ""),
    "content-md5": vary.contentMd5Variations(subject),
    "x-amz-security-token": [[keys.securityToken ?? "", "TOKEN_MISMATCH", "The right token was signed, but not sent."]],
    "x-amz-acl": ["public-read", "private"].map((acl) => [acl, "HEADER_MISMATCH", `x-amz-acl was signed as "${acl}".`]),
  };
  for (const [name, all] of Object.entries(variations)) {
    if (findParameter(headers, name) === undefined) continue;
    for (const [value, reason, message] of all) yield [{ headers: replacing(headers, name, value) }, reason, message];
  }
  for (const [name, value] of request.sentHeaders) {
    const padded = replacing(headers, name.toLowerCase(), value);
    yield [
      { headers: padded },
      "HEADER_MISMATCH",
      `The value of ${shown(name)} was signed without trimming it and merging its spaces.`,
    ];
  }
  for (const [dropped] of headers) {
    const rest = headers.filter(([name]) => name !== dropped);
    yield [
      { headers: rest },
      vary.reasonForHeader(dropped),
      `The header ${shown(dropped)} is listed as signed, but was not.`,
    ];
  }
  for (const other of [UNSIGNED_PAYLOAD, hash("sha256", "", "hex")]) {
    yield [
      { payloadHash: other },
      "HEADER_MISMATCH",
      `The payload was signed as ${shown(other)}, where the store signs ${shown(payloadHash)}.`,
    ];
  }
}

function* queryChanges({ query }: DatedParts, subject: Case): Iterable<Change> {
  const reason = "SUBRESOURCE_MISMATCH";
  const sent = signedQuery(subject);
  const isProof = ([name]: Pair): boolean => subject.presented.dialect.signatureParameters.has(name);
  for (const [dropped] of sent.filter((pair) => !isProof(pair))) {
    const rest = canonicalQuery(sent.filter(([name]) => name !== dropped));
    yield [
      { query: rest },
      vary.reasonForParameter(dropped),
      `The parameter ${shown(dropped)} was sent but not signed.`,
    ];
  }
  yield [{ query: canonicalQuery(sent.filter(isProof)) }, reason, "The query was sent but not signed."];
  yield [
    { query: sent.map((pair) => pair.map(encodeComponent).join("=")).join("&") },
    reason,
    "The query was not sorted by name.",
  ];
  yield [{ query: query.replace(/=(?=&|$)/g, "") }, reason, 'A bare parameter was signed without its "=".'];
  for (const spelling of [
    query.replaceAll("%20", "+"),
    query.replace(/%2[1789A]/g, decodeURIComponent),
    decodeURIComponent(query),
  ]) {
    yield [{ query: spelling }, reason, "The query was signed with too little percent-encoding."];
  }
  const token = subject.keys.securityToken;
  if (token === undefined) return;
  const withToken = canonicalQuery([
    ...sent.filter(([name]) => name !== "X-Amz-Security-Token"),
    ["X-Amz-Security-Token", token],
  ]);
  yield [{ query: withToken }, "TOKEN_MISMATCH", "The right token was signed, but not sent."];
}

function* timeChanges(parts: DatedParts, subject: Case): Iterable<Change> {
  const { presented, now } = subject;
  const sent = signedQuery(subject);
  const isInUrl = presented.placement === "query";
  for (const offset of vary.secondsOff()) {
    const time = formatBasicTime((presented.date ?? now) + offset);
    const message = vary.signedButSent("The date", time, parts.time);
    const inRequest = isInUrl
      ? { query: canonicalQuery(replacing(sent, "X-Amz-Date", time)) }
      : { headers: replacing(parts.headers, "x-amz-date", time) };
    yield [{ time, ...inRequest }, "DATE_MISMATCH", message];
    yield [{ time }, "DATE_MISMATCH", message];
  }
  if (!isInUrl) return;
  const nearby = [...vary.secondsOff()].map((offset) => Number(presented.expires) + offset).filter((ttl) => ttl > 0);
  for (const ttl of [...vary.COMMON_TTLS, ...nearby].map(String)) {
    const query = canonicalQuery(replacing(sent, "X-Amz-Expires", ttl));
    yield [{ query }, "EXPIRES_MISMATCH", vary.signedButSent("X-Amz-Expires", ttl, presented.expires)];
  }
}

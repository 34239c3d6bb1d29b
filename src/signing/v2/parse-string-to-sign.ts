import { CountersignError, invalidField } from "../../errors/countersign-error.js";
import type { V2Dialect } from "../dialects/dialect.js";
import type { Endpoint } from "../endpoint.js";
import { type Pair, splitPair } from "../percent-encoding.js";
import type { RequestLimits } from "../request/limits.js";
import { checkLength, checkLimit, countOf, splitQuery } from "../request/limits.js";
import { assembleRequest } from "../request/parse-operation.js";
import type { Placement, StorageRequest, Target } from "../request/storage-request.js";
import { domainRoot, targetOfPath } from "../request/target.js";
import { checkSendable } from "../request/url.js";
import { defaultExpiration, type Expiration } from "../validity.js";
import { v2Parts, v2StringToSign } from "./string-to-sign.js";

const FIELD = "string_to_sign";
/** Method, Content-MD5, Content-Type and time. */
const FIXED_LINES = 4;
const LAYOUT = "method, Content-MD5, Content-Type, time, any vendor headers, then a resource that starts with /";

export interface DescribedRequest {
  readonly request: StorageRequest;
  readonly expiration: Expiration;
}

/**
 * The request that a string describes. The string is rebuilt from that request and must come out the same,
 * so nothing can be signed that the policy did not see: not a POST policy, and not a folder-share link.
 */
export function parseStringToSign(
  endpoint: Endpoint,
  text: string,
  placement: Placement,
  limits: RequestLimits,
): DescribedRequest {
  const { dialect } = endpoint;
  if (dialect.family !== "v2") {
    const problem = "cannot be authorized for a Signature V4 store, since it holds only a hash. Use SignOperation.";
    throw invalidField(FIELD, problem, "UNSUPPORTED_BY_DIALECT");
  }
  const { method, time, headers, resource } = splitLines(dialect, text, placement, limits);
  const [path, subResources] = splitPair(resource, "?");
  const request = inStringTerms(() => {
    const target = targetOfResource(endpoint, checkSendable(path, "its resource"), limits);
    const query = splitSubResources(dialect, splitQuery(subResources, "its resource", limits));
    return assembleRequest(endpoint, { method, target, query, headers }, limits);
  });
  if (placement === "header" && request.date === undefined) {
    throw malformed(`has no date. Put an HTTP date on line 4, or sign ${dialect.dateHeader}.`);
  }
  checkSame(text, v2StringToSign(v2Parts(dialect, request, placement === "query" ? time : undefined)));
  const expiration: Expiration =
    placement === "query" ? { kind: "fixed", seconds: Number(time), field: FIELD } : defaultExpiration();
  return { request, expiration };
}

interface Lines {
  readonly method: string;
  readonly time: string;
  readonly headers: Pair[];
  readonly resource: string;
}

function splitLines(dialect: V2Dialect, text: string, placement: Placement, limits: RequestLimits): Lines {
  if (text.includes("\r")) throw malformed("holds a carriage return. Join its lines with LF alone.");
  if (text.endsWith("\n")) throw malformed("ends in a line break. Its last line is the resource, which starts with /.");
  checkLimit(FIELD, countOf(text, "\n") - FIXED_LINES, "header lines", "headers", limits.headers);
  const lines = text.split("\n");
  const [method = "", contentMd5 = "", contentType = "", time = "", ...headerLines] = lines;
  const resource = headerLines.pop();
  if (!resource?.startsWith("/")) throw malformed(`must be these lines, joined by LF: ${LAYOUT}.`);
  if (placement === "query" && !/^[1-9]\d{0,14}$/.test(time)) {
    throw malformed("must have the expiry, in Unix seconds, on line 4 of a query signature.");
  }
  const stray = headerLines.findIndex((line) => !line.startsWith(dialect.headerPrefix) || !line.includes(":"));
  if (stray >= 0) {
    throw malformed(
      `must have a lower-case "${dialect.headerPrefix}name:value" on line ${FIXED_LINES + stray + 1}, or no such line.`,
    );
  }
  const headers = headerLines.map((line) => splitPair(checkLength(FIELD, line, limits), ":"));
  if (contentMd5) headers.push(["content-md5", contentMd5]);
  if (contentType) headers.push(["content-type", contentType]);
  if (placement === "header" && time) headers.push(["date", time]);
  return { method, time, headers, resource };
}

function targetOfResource(endpoint: Endpoint, resource: string, limits: RequestLimits): Target {
  const root = domainRoot(endpoint);
  const onDomain = endpoint.addressing === "custom-domain" && resource.startsWith(`${root}/`);
  const address = { origin: endpoint.origin, host: endpoint.host, path: resource.slice(onDomain ? root.length : 0) };
  return targetOfPath(endpoint, address, onDomain ? endpoint.bucket : "", "its resource", limits.key_bytes);
}

/** Values are signed decoded, so a piece that names no sub-resource is the rest of the value before it. */
function splitSubResources(dialect: V2Dialect, pieces: readonly string[]): Pair[] {
  const parameters: string[] = [];
  let hasValue = false;
  for (const piece of pieces) {
    if (hasValue && !dialect.isSubResource(splitPair(piece)[0])) {
      parameters.push(`${parameters.pop()}&${piece}`);
    } else {
      parameters.push(piece);
      hasValue = piece.includes("=");
    }
  }
  return parameters.map((parameter) => splitPair(parameter));
}

function checkSame(given: string, rebuilt: string): void {
  if (given === rebuilt) return;
  const rebuiltLines = rebuilt.split("\n");
  const line = given.split("\n").findIndex((text, index) => text !== rebuiltLines[index]) + 1;
  throw malformed(
    `is not what the store will compute, from line ${line} on. Trim and sort the headers, sort the sub-resources ` +
      "and leave out other parameters, and leave the Date line empty beside a vendor date.",
  );
}

/** The shared checks speak of fields that this caller never sent. */
function inStringTerms(parse: () => StorageRequest): StorageRequest {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof CountersignError)) throw error;
    const reason = error.reason === "INVALID_FIELD" ? "INVALID_STRING_TO_SIGN" : error.reason;
    throw invalidField(FIELD, `describes a bad request: ${error.message}`, reason);
  }
}

function malformed(problem: string): CountersignError {
  return invalidField(FIELD, problem, "INVALID_STRING_TO_SIGN");
}

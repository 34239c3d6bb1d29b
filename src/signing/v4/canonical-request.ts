import { hash } from "node:crypto";
import { byName, encodeComponent, type Pair, splitPair } from "../percent-encoding.js";
import { PAYLOAD_HASH_HEADER } from "../request/body-digest.js";
import { findParameter, type StorageRequest } from "../request/storage-request.js";

export const V4_ALGORITHM = "AWS4-HMAC-SHA256";
export const UNSIGNED_PAYLOAD = "UNSIGNED-PAYLOAD";

/**
 * Signature V4's canonical request, in parts:
 *
 *     method \n path \n query \n (header:value \n)* \n signed;header;names \n payloadHash
 */
export interface V4Parts {
  readonly method: string;
  readonly path: string;
  readonly query: string;
  /** Sorted, with Host among them. */
  readonly headers: readonly Pair[];
  readonly payloadHash: string;
}

/** Sorted after encoding. An empty value keeps its equals sign. `more` is a query that is canonical already. */
export function canonicalQuery(query: readonly Pair[], more: string = ""): string {
  if (query.length === 0) return more;
  const encoded = query.map(([name, value]): Pair => [encodeComponent(name), encodeComponent(value)]);
  if (more) encoded.push(...more.split("&").map((parameter) => splitPair(parameter)));
  return encoded
    .sort(byName)
    .map(([name, value]) => `${name}=${value}`)
    .join("&");
}

export function canonicalHeaders(
  host: string,
  headers: ReadonlyMap<string, string>,
  isSigned: (name: string) => boolean,
): Pair[] {
  const lines: Pair[] = [["host", host]];
  for (const [name, value] of headers) {
    if (isSigned(name)) lines.push([name, value.replace(/[ \t]+/g, " ")]);
  }
  return lines.sort(byName);
}

/** The AWS SDK moves the header into a URL's query, and Amazon reads it there. */
export function payloadHashOf({ headers, query }: StorageRequest): string {
  return headers.get(PAYLOAD_HASH_HEADER) ?? findParameter(query, "X-Amz-Content-Sha256") ?? UNSIGNED_PAYLOAD;
}

export function signedHeaderNames(headers: readonly Pair[]): string {
  let names = "";
  for (const [name] of headers) names += names ? `;${name}` : name;
  return names;
}

export function canonicalRequest({ method, path, query, headers, payloadHash }: V4Parts): string {
  let text = `${method}\n${path}\n${query}\n`;
  for (const [name, value] of headers) text += `${name}:${value}\n`;
  return `${text}\n${signedHeaderNames(headers)}\n${payloadHash}`;
}

export function v4StringToSign(time: string, scope: string, canonical: string): string {
  return `${V4_ALGORITHM}\n${time}\n${scope}\n${hash("sha256", canonical, "hex")}`;
}

import { hash } from "node:crypto";
import { invalidField } from "../../errors/countersign-error.js";
import type { Dialect } from "../dialects/dialect.js";

export const PAYLOAD_HASH_HEADER = "x-amz-content-sha256";

/** Adds the digests that tie a multi-object delete's body to its signature. */
export function bindBody(dialect: Dialect, headers: Map<string, string>, body: Uint8Array): void {
  // Stores demand Content-MD5 on this request, unless it has one of Amazon's newer checksums.
  const hasChecksum = dialect.family === "v4" && [...headers.keys()].some((name) => name.startsWith("x-amz-checksum-"));
  if (!hasChecksum || headers.has("content-md5")) bind(headers, "content-md5", hash("md5", body, "base64"));
  if (dialect.family === "v4") {
    if (headers.get(PAYLOAD_HASH_HEADER) === "UNSIGNED-PAYLOAD") headers.delete(PAYLOAD_HASH_HEADER);
    bind(headers, PAYLOAD_HASH_HEADER, hash("sha256", body, "hex"));
  }
}

function bind(headers: Map<string, string>, name: string, digest: string): void {
  if ((headers.get(name) ?? digest) !== digest) {
    throw invalidField("headers", `has a ${name} that is the digest of another body. Leave it out, and we add it.`);
  }
  headers.set(name, digest);
}

/** Signed chunks need the secret at the client, so those two streaming modes are left out. */
const PAYLOAD_HASH = /^(?:[0-9a-f]{64}|UNSIGNED-PAYLOAD|STREAMING-UNSIGNED-PAYLOAD-TRAILER)$/;

export function checkPayloadHash(value: string | undefined): void {
  if (value === undefined || PAYLOAD_HASH.test(value)) return;
  const allowed = "a SHA-256 in lower-case hex, UNSIGNED-PAYLOAD or STREAMING-UNSIGNED-PAYLOAD-TRAILER";
  throw invalidField("headers", `has an ${PAYLOAD_HASH_HEADER} that we cannot sign. Give ${allowed}.`);
}

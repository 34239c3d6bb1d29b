import { readFileSync } from "node:fs";
import { parseLines } from "./test-server.js";

/** Signatures computed by the vendors' SDKs. `agreed_by` names them. */
export function readVectors(name) {
  return parseLines(readFileSync(`test/fixtures/vectors/${name}.jsonl`, "utf8"));
}

export function storeOf({ dialect, host, addressing, bucket, access_key_id, secret_access_key, security_token }) {
  const endpoint = addressing === "virtual" && bucket ? host.slice(bucket.length + 1) : host;
  const behindDomain = addressing === "custom-domain" ? bucket : undefined;
  return {
    dialect,
    endpoint,
    addressing,
    bucket: behindDomain,
    credentials: { access_key_id, secret_access_key, security_token },
  };
}

export function joinedHeaders({ headers }) {
  const join = (value) => (Array.isArray(value) ? value.map((part) => part.trim()).join(",") : value);
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, join(value)]));
}

import { hash, randomBytes } from "node:crypto";

/** The prefix lets secret scanners know a leaked key. */
export function newApiKey(): string {
  return `csk_${randomBytes(32).toString("base64url")}`;
}

/** As the settings hold it. A fast hash will do, since a key is 256 random bits and not a password. */
export function hashApiKey(key: string): string {
  return `sha256:${hash("sha256", key, "hex")}`;
}

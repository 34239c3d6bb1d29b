import { type V4Dialect, wordSet } from "./dialect.js";

/** Headers that clients and proxies add, change or drop on the way. A player varies Range over one link. */
const UNSIGNED_HEADERS = wordSet(`
  authorization cache-control connection expect from keep-alive max-forwards pragma range referer te trailer
  transfer-encoding upgrade user-agent x-amzn-trace-id`);

export const s3: V4Dialect = {
  name: "s3",
  family: "v4",
  headerPrefix: "x-amz-",
  dateHeader: "x-amz-date",
  tokenName: "x-amz-security-token",
  defaultAddressing: "path",
  signatureParameters: wordSet(
    "X-Amz-Algorithm X-Amz-Credential X-Amz-Date X-Amz-Expires X-Amz-SignedHeaders X-Amz-Signature",
  ),
  formPolicy: "conditions",
  signsParameter: () => true,
  signsHeader: (name) => !UNSIGNED_HEADERS.has(name) && !name.startsWith("proxy-") && !name.startsWith("sec-"),
};

import { parseBasicTime } from "../signing/dates.js";
import { type Dialect, type V2Dialect, v2Dialect } from "../signing/dialects/dialect.js";
import { DIALECTS } from "../signing/dialects/index.js";
import { obs } from "../signing/dialects/obs.js";
import { s3v2 } from "../signing/dialects/s3v2.js";
import { splitPair } from "../signing/percent-encoding.js";
import { findParameter, type Placement } from "../signing/request/storage-request.js";
import { V4_ALGORITHM } from "../signing/v4/canonical-request.js";
import { confirmed, type Finding } from "./findings.js";
import type { SentRequest } from "./sent-request.js";

/** The signature that a request carries, and what it claims beside it. */
export interface Presented {
  readonly dialect: Dialect;
  readonly placement: Placement;
  readonly accessKeyId: string;
  /** Decoded once if it came in the URL. */
  readonly signature: string;
  /** As written: a Unix time in the V2 family, and a length in Signature V4. Empty in a header signature. */
  readonly expires: string;
  readonly date: number | undefined;
  /** Only in Signature V4, as is `signedHeaders`. */
  readonly scope: string;
  readonly signedHeaders: readonly string[];
}

/** OBS takes S3 V2's names too, and Huawei's SDKs switch to them for path style and custom domains. */
const OBS_IN_S3_MODE: V2Dialect = v2Dialect({
  ...s3v2,
  signsUrlParametersAsHeaders: false,
  isSubResource: (name) => name.toLowerCase().startsWith("x-amz-") || obs.isSubResource(name),
});

/** The dialects that a store of this dialect is known to take. */
export function acceptedDialects(dialect: Dialect): Dialect[] {
  return dialect === obs ? [obs, OBS_IN_S3_MODE] : [dialect];
}

/** The signature, or else what is wrong with the way that it is presented. */
export function readPresented(storeDialect: Dialect, request: SentRequest): Presented | Finding {
  const read = (dialect: Dialect): Presented | undefined =>
    dialect.family === "v2" ? readV2(dialect, request) : readV4(dialect, request);
  const presented = acceptedDialects(storeDialect).map(read).find(Boolean);
  if (presented) return presented;
  const other = Object.values(DIALECTS).find(read);
  if (other)
    return confirmed(
      "WRONG_ALGORITHM",
      `The request is signed as ${other.name}, but this store is set up as ${storeDialect.name}.`,
    );
  const absent = [...storeDialect.signatureParameters].filter(
    (name) => findParameter(request.query, name) === undefined,
  );
  if (absent.length < storeDialect.signatureParameters.size) {
    const isEscaped = /&amp;|\\u0026/.test(request.wireQuery);
    const why = isEscaped
      ? "Its & is escaped, as &amp; or \\u0026: it was copied from HTML or JSON."
      : "A shell cuts an unquoted URL at its first &.";
    return confirmed("SIGNATURE_MISSING", `The URL lacks ${absent.join(" and ")}. ${why}`);
  }
  const layout =
    storeDialect.family === "v2"
      ? `${storeDialect.authorizationScheme} <key id>:<signature>`
      : `${V4_ALGORITHM} Credential=…`;
  const problem = request.headers.has("authorization")
    ? `The Authorization header does not read "${layout}".`
    : "The request has no signature.";
  return confirmed("SIGNATURE_MISSING", problem);
}

function readV2(dialect: V2Dialect, { query, headers, date }: SentRequest): Presented | undefined {
  const common = { dialect, date, scope: "", signedHeaders: [] };
  const { urlNames } = dialect;
  const [accessKeyId, expires, signature] = [urlNames.accessKeyId, urlNames.expires, urlNames.signature].map((name) =>
    findParameter(query, name),
  );
  if (accessKeyId !== undefined && expires !== undefined && signature !== undefined) {
    return { ...common, placement: "query", accessKeyId, expires, signature };
  }
  const [, scheme, id = "", value = ""] = /^(\S+) (.*):([^:]*)$/.exec(headers.get("authorization") ?? "") ?? [];
  if (scheme !== dialect.authorizationScheme) return undefined;
  return { ...common, placement: "header", accessKeyId: id, expires: "", signature: value };
}

function readV4(dialect: Dialect, { query, headers, date }: SentRequest): Presented | undefined {
  const isInUrl = [...dialect.signatureParameters].every((name) => findParameter(query, name) !== undefined);
  const [algorithm, list] = splitPair(headers.get("authorization") ?? "", " ");
  const inHeader = list.split(",").map((part) => splitPair(part.trim()));
  const value = (name: string): string =>
    (isInUrl ? findParameter(query, `X-Amz-${name}`) : findParameter(inHeader, name)) ?? "";
  if ((isInUrl ? value("Algorithm") : algorithm) !== V4_ALGORITHM || !value("Signature")) return undefined;
  const credential = value("Credential").split("/");
  return {
    dialect,
    placement: isInUrl ? "query" : "header",
    accessKeyId: credential.slice(0, -4).join("/"),
    signature: value("Signature"),
    expires: value("Expires"),
    date: isInUrl ? parseBasicTime(value("Date")) : date,
    scope: credential.slice(-4).join("/"),
    signedHeaders: [...new Set(value("SignedHeaders").toLowerCase().split(";").slice(0, 256))],
  };
}

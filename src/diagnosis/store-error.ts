import { SaxesParser } from "saxes";
import { invalidField } from "../errors/countersign-error.js";
import { shown } from "./display.js";
import { confirmed, type Finding, type FindingReason, suspected } from "./findings.js";

const MAX_CHARACTERS = 128 * 1024;
const MAX_DEPTH = 32;

/** What a store's error body says. All of it is optional: Ceph and QingStor echo no string. */
export interface StoreError {
  readonly code: string;
  readonly stringToSign: string;
  readonly canonicalRequest: string;
  readonly serverTime: string;
}

/** Reads OBS's and S3's XML and QingStor's JSON, after any HTTP headers. Anything else says nothing. */
export function parseStoreError(text: string): StoreError {
  if (text.length > MAX_CHARACTERS) throw refuse(`is over ${MAX_CHARACTERS} characters`);
  const body = text.slice(Math.max(text.search(/[<{]/), 0));
  const fields = body.startsWith("{") ? jsonFields(body) : xmlFields(body);
  // The bytes are exact, whereas XML changes line ends.
  const exact = (name: string): string => {
    const bytes = fields.get(`${name}Bytes`)?.replace(/\s/g, "");
    return bytes ? Buffer.from(bytes, "hex").toString() : (fields.get(name) ?? "");
  };
  return {
    code: fields.get("Code")?.trim() ?? "",
    stringToSign: exact("StringToSign"),
    canonicalRequest: exact("CanonicalRequest"),
    serverTime: fields.get("ServerTime") ?? "",
  };
}

function jsonFields(body: string): Map<string, string> {
  return new Map([["Code", /"code"\s*:\s*"(\w+)"/.exec(body)?.[1] ?? ""]]);
}

function xmlFields(body: string): Map<string, string> {
  if (/<!ENTITY/i.test(body)) throw refuse("declares XML entities");
  const fields = new Map<string, string>();
  const path: string[] = [];
  const parser = new SaxesParser();
  const addText = (text: string): void => {
    const name = path.at(-1) ?? "";
    fields.set(name, (fields.get(name) ?? "") + text);
  };
  // Stores leave the & between sub-resources bare, and people paste only part of a body.
  parser.on("error", () => {});
  parser.on("opentag", ({ name }) => {
    if (path.push(name) > MAX_DEPTH) throw refuse(`is nested more than ${MAX_DEPTH} deep`);
  });
  parser.on("closetag", () => path.pop());
  parser.on("text", addText);
  parser.on("cdata", addText);
  if (body.includes("<Error")) parser.write(body.replace(/&(?!(?:amp|lt|gt|quot|apos|#\w+);)/g, "&amp;")).close();
  return fields;
}

function refuse(problem: string): Error {
  return invalidField("store_error", `${problem}, unlike any store's error. Give the reply's body, or leave it out.`);
}

const CODES = new Map<string, FindingReason>([
  ["RequestTimeTooSkewed", "CLOCK_SKEW"],
  ["InvalidAccessKeyId", "UNKNOWN_ACCESS_KEY"],
  ["invalid_access_key_id", "UNKNOWN_ACCESS_KEY"],
  ["InvalidToken", "TOKEN_MISMATCH"],
  ["ExpiredToken", "TOKEN_MISMATCH"],
  ["EntityTooLarge", "FORM_POLICY_VIOLATED"],
  ["EntityTooSmall", "FORM_POLICY_VIOLATED"],
  ["form_policy_violated", "FORM_POLICY_VIOLATED"],
]);

/** What the store's own verdict adds. `isValid` is ours. */
export function storeVerdict({ code, serverTime }: StoreError, isValid: boolean, form: string): Finding[] {
  const reason = code === "request_expired" ? (form === "header" ? "CLOCK_SKEW" : "EXPIRED") : CODES.get(code);
  if (reason && (reason !== "FORM_POLICY_VIOLATED" || form === "post")) {
    return [
      confirmed(reason, `The store answered ${code}${serverTime && `, and its clock read ${shown(serverTime)}`}.`),
    ];
  }
  if (!isValid || (code !== "SignatureDoesNotMatch" && code !== "signature_not_matched")) return [];
  const message =
    "The signature matches our secret, yet the store refused it. Our secret may be wrong, or the request changed on its way.";
  return [suspected("UNEXPLAINED", message)];
}

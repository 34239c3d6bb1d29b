import qs from "qs";
import type { Limits } from "../../config/settings.js";
import { CountersignError } from "../../errors/countersign-error.js";
import { bodyTooLarge } from "../../service/call.js";
import { decodeText } from "../../text/decode-text.js";
import type { Route } from "../route.js";
import { BACKSLASH, CLOSE_BRACE, CLOSE_BRACKET, COMMA, OPEN_BRACE, OPEN_BRACKET, QUOTE } from "./json-bytes.js";

// Parsed JSON can take thirty times the memory of its text, so its shape is checked first.
const MAX_DEPTH = 32;
const MAX_VALUES = 300_000;
/** Text this short can do no harm. */
const HARMLESS_LENGTH = 1024;
const MAX_FORM_FIELDS = 4096;

/** In runs, since a Buffer is sent as a field for each byte. */
const UPLOAD_FIELDS = /(?:(?:^|&)body(?:=|%5B|\[)[^&]*){1,1000}/gi;
const TRAILING_COMMA = /"[^"\\]*(?:\\.[^"\\]*)*"|,(?=\s*[}\]])/gs;

/** A JSON object, or where the route allows, a form. The content type is no guide, since `curl -d` always says form. */
export function parseBody(bytes: Buffer, { legacy }: Route, limits: Limits): object {
  const whole = decodeText(bytes);
  if (whole === undefined) throw malformed("is not UTF-8. Encode it as UTF-8, and do not compress it.");
  const isForm = legacy?.hasChannel && !/^\s*(?:[{[]|$)/.test(whole);
  const text = isForm ? whole.replace(UPLOAD_FIELDS, "") : whole;
  // The larger limit of the upload routes is for the upload alone.
  if (legacy && text.length > limits.legacy_body_bytes) throw bodyTooLarge("legacy_body_bytes", limits);
  if (isForm) return parseForm(text);
  if (text.length > HARMLESS_LENGTH) checkShape(text);
  const value = parseJson(text);
  if (typeof value !== "object" || value === null || Array.isArray(value)) throw malformed("must be a JSON object.");
  return value;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // QingStor's own published example ends in a comma. Blanking it keeps positions true.
  }
  try {
    return JSON.parse(text.replace(TRAILING_COMMA, (match) => (match === "," ? " " : match)));
  } catch (error) {
    // The parser's message quotes the body, which may hold a token.
    const position = /at position (\d+)/.exec(String(error))?.[1];
    const where = position ? `, at character ${Number(position) + 1}` : "";
    throw malformed(
      text.trim() ? `is not valid JSON${where}. Check its quotes, commas and brackets.` : "is empty. Send JSON.",
    );
  }
}

function checkShape(text: string): void {
  let depth = 0;
  let values = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) inString = !inString;
    else if (inString) at += Number(code === BACKSLASH);
    else if (code === CLOSE_BRACE || code === CLOSE_BRACKET) depth--;
    else if (code === COMMA) values++;
    else if (code === OPEN_BRACE || code === OPEN_BRACKET) {
      values++;
      if (++depth > MAX_DEPTH) throw malformed(`is nested more than ${MAX_DEPTH} deep, which no request needs.`);
    }
  }
  if (inString) throw malformed("is not valid JSON: a string is never closed.");
  if (values > MAX_VALUES) throw malformed(`has more than ${MAX_VALUES} JSON values. Send fewer.`);
}

function parseForm(text: string): object {
  try {
    const limits = { depth: 1, parameterLimit: MAX_FORM_FIELDS, throwOnLimitExceeded: true };
    return qs.parse(text, { ...limits, parseArrays: false, plainObjects: true });
  } catch {
    throw malformed(`has more than ${MAX_FORM_FIELDS} form fields. Send fewer.`);
  }
}

function malformed(problem: string): CountersignError {
  return new CountersignError("MALFORMED_BODY", `The body ${problem}`);
}

import { Readable } from "node:stream";
import type { RequestToDiagnose } from "../client/index.js";
import { StartupError } from "../errors/startup-error.js";
import { decodeText } from "../text/decode-text.js";
import { readMultipart } from "../text/read-multipart.js";
import { headersFrom } from "./options.js";

const REQUEST_LINE = /^([A-Za-z]+) (.+?)(?: HTTP\/[\d.]+)?$/;

/** Reads an HTTP request as a proxy, a browser's tools or `curl -v` shows it. */
export async function parseRawRequest(bytes: Buffer): Promise<RequestToDiagnose> {
  // An upload need not be text, but all that is read here is.
  const whole = (decodeText(bytes) ?? bytes.toString()).replaceAll("\r\n", "\n");
  const sentLines = /^> [A-Z]+ /m.test(whole) ? whole.match(/(?<=^>).*/gm) : undefined;
  const text = (sentLines?.map((line) => line.trim()).join("\n") ?? whole).trimStart();
  const [head = "", ...rest] = text.split("\n\n");
  const [requestLine = "", ...headerLines] = head.trimEnd().split("\n");
  const [, method, target] = REQUEST_LINE.exec(requestLine.trim()) ?? [];
  if (!method || !target)
    throw new StartupError('a raw request must start with a line such as "GET /bucket/key HTTP/1.1".');
  const headers = headersFrom(headerLines);
  const header = (wanted: string): string | undefined =>
    Object.entries(headers).find(([name]) => name.toLowerCase() === wanted)?.[1];
  if (target.startsWith("/") && !header("host")) throw new StartupError("a raw request needs its Host header.");
  const url = target.startsWith("/") ? `https://${header("host")}${target}` : target;
  return { method, url, headers, formFields: await formFieldsOf(header("content-type") ?? "", rest.join("\n\n")) };
}

async function formFieldsOf(contentType: string, body: string): Promise<Record<string, string> | undefined> {
  if (!/^multipart\/form-data/i.test(contentType) || !body.trim()) return undefined;
  const form = await readMultipart(contentType, Readable.from([Buffer.from(body.replaceAll("\n", "\r\n"))]), 0).catch(
    () => {
      throw new StartupError("the request's multipart body is incomplete. Give its fields with -F instead.");
    },
  );
  return form.fields;
}

import { z } from "zod";
import { invalidField } from "../../errors/countersign-error.js";
import type { Pair } from "../../signing/percent-encoding.js";

function expecting(what: string): { error: (issue: { input?: unknown }) => string } {
  return { error: ({ input }) => (input === undefined ? `is missing. Give ${what}.` : `must be ${what}.`) };
}

export const text = z.string(expecting("a string"));

/** The published Swagger, README and demo servers disagree on which numbers are strings. */
export function wholeNumber(what: string): z.ZodType<string | number> {
  return z.union(
    [z.string().regex(/^\d{0,16}$/, `must be ${what}.`), z.number().min(0, `must be ${what}.`)],
    expecting(what),
  );
}

export const unixTime = wholeNumber("Unix seconds, as a number or a string of digits");

const value = z.union([z.string(), z.number(), z.boolean(), z.null(), z.array(z.string())]);
export const values = z.record(z.string(), value, expecting("an object")).nullish();
export type Values = z.output<typeof values>;

export function readFields<Fields>(schema: z.ZodType<Fields>, body: object): Fields {
  const result = schema.safeParse(body);
  if (result.success) return result.data;
  const { path = [], message = "" } = result.error.issues[0] ?? {};
  throw invalidField(String(path[0]), path.length > 1 ? "must have strings or numbers as its values." : message);
}

/** A list is a repeated header, which HTTP joins with commas. */
export function headerPairs(headers: Values): Pair[] {
  const pairs: Pair[] = [];
  for (const name in headers) {
    const given = headers[name];
    if (given !== null)
      pairs.push([name, Array.isArray(given) ? given.map((part) => part.trim()).join(",") : String(given)]);
  }
  return pairs;
}

export function parameterPairs(parameters: Values): Pair[] {
  if (!parameters) return [];
  return Object.entries(parameters).flatMap(([name, given]) =>
    [given].flat().map((part): Pair => [name, String(part ?? "")]),
  );
}

export const MASK = "<masked>";

/** A header or parameter whose value must not be shown. */
const SECRET_NAME = "(?:security-token|customer-key|signature|authorization)";
const SECRET_VALUE = new RegExp(`(${SECRET_NAME}(?::|=|%3D))[^&\\n]+`, "gi");
const ENDS_IN_SECRET_NAME = new RegExp(`${SECRET_NAME}$`, "i");

const ESCAPES: Readonly<Record<string, string>> = { "\r": "\\r", "\n": "\\n", "\t": "\\t" };
/** Control and format characters, every space but the plain one, and plain ones at either end. */
const INVISIBLE = /[\p{C}\p{Zl}\p{Zp}]|[^\P{Zs} ]|^ | $/gu;

export function isSecretName(name: string): boolean {
  return ENDS_IN_SECRET_NAME.test(name);
}

export function mask(text: string): string {
  return text.replace(SECRET_VALUE, `$1${MASK}`);
}

export function visible(text: string): string {
  return text.replace(INVISIBLE, (c) => ESCAPES[c] ?? `\\u{${c.codePointAt(0)?.toString(16).toUpperCase()}}`);
}

/** Part of a request, fit for a finding's message. */
export function shown(text: string): string {
  const characters = [...visible(mask(text))];
  return `"${characters.slice(0, 120).join("")}${characters.length > 120 ? "…" : ""}"`;
}

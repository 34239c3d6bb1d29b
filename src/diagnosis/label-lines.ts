import type { Pair } from "../signing/percent-encoding.js";
import { V4_ALGORITHM } from "../signing/v4/canonical-request.js";

/** Names each line of a signed text, as label and line. The text may be a client's, and so out of shape. */
export function labelLines(family: "v2" | "v4", text: string, expected: string): Pair[] {
  const lines = text.split("\n");
  if (family === "v2") return numberRepeats(labelV2(lines, expected.split("\n")));
  if (text.startsWith(V4_ALGORITHM))
    return numberRepeats(labelInOrder(lines, ["algorithm", "date", "scope", "request hash"]));
  return numberRepeats(labelCanonicalRequest(lines, expected.split("\n")));
}

export const EXTRA_LINE = "extra line";

function labelV2(lines: readonly string[], expected: readonly string[]): Pair[] {
  const last = Math.max(lines.findLastIndex(Boolean), 0);
  const headersStart = lines.slice(0, last).findIndex((line) => /^x-[\w-]+\s*:/i.test(line));
  const fixedEnd = headersStart < 0 ? last : headersStart;
  return [
    ...labelFixed(lines.slice(0, fixedEnd), ["method", "Content-MD5", "Content-Type", "time"], expected),
    ...lines.slice(fixedEnd, last).map(labelHeader),
    ...labelInOrder(lines.slice(last), ["resource"]),
  ];
}

function labelCanonicalRequest(lines: readonly string[], expected: readonly string[]): Pair[] {
  const isHeader = (line: string): boolean => /^[\w-]+:/.test(line);
  const start = lines.some(isHeader) ? lines.findIndex(isHeader) : lines.length;
  const end = Math.max(lines.findLastIndex(isHeader) + 1, start);
  return [
    ...labelFixed(lines.slice(0, start), ["method", "path", "query"], expected),
    ...lines.slice(start, end).map(labelHeader),
    ...labelFixed(lines.slice(end), ["end of headers", "signed headers", "payload hash"], expected.slice(-3)),
  ];
}

/** Where lines are too few, those that should be empty are the ones taken to be missing. */
function labelFixed(lines: readonly string[], labels: readonly string[], expected: readonly string[]): Pair[] {
  let missing = labels.length - lines.length;
  let next = 0;
  const present = labels.filter((_, index) => {
    const isMissing = missing > 0 && expected[index] === "" && lines[next] !== "";
    if (isMissing) missing--;
    else next++;
    return !isMissing;
  });
  return labelInOrder(lines, present);
}

function labelInOrder(lines: readonly string[], labels: readonly string[]): Pair[] {
  return lines.map((line, index) => [labels[index] ?? EXTRA_LINE, line]);
}

function labelHeader(line: string): Pair {
  return [/^([\w-]{1,64})\s*:/.exec(line)?.[1]?.toLowerCase() ?? EXTRA_LINE, line];
}

function numberRepeats(lines: readonly Pair[]): Pair[] {
  const counts = new Map<string, number>();
  return lines.map(([label, line]) => {
    const count = (counts.get(label) ?? 0) + 1;
    counts.set(label, count);
    return [count > 1 ? `${label} (${count})` : label, line];
  });
}

import { readFile } from "node:fs/promises";
import { StartupError, systemProblem } from "../errors/startup-error.js";
import { decodeText } from "./decode-text.js";

export async function readTextFile(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new StartupError(`cannot read ${path}: ${systemProblem(error)}.`);
  });
  const text = decodeText(bytes);
  if (text === undefined) throw new StartupError(`cannot read ${path}: it is not UTF-8 or UTF-16. Save it as UTF-8.`);
  return text;
}

import { type DestinationStream, type Logger, pino } from "pino";

export type { Logger };

/** The operational log goes to standard error, which leaves standard output to the audit. */
export function createLogger(level: string, destination: DestinationStream = process.stderr): Logger {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, formatters, base: { pid: process.pid }, timestamp: pino.stdTimeFunctions.isoTime }, destination);
}

/** Where an unknown error came from. Its message is left out, since it could quote a request. */
export function stackOnly(error: unknown): { type: string; stack: string[] } {
  if (!(error instanceof Error)) return { type: typeof error, stack: [] };
  const frames = (error.stack ?? "").replace(error.message, "").split("\n");
  return { type: error.name, stack: frames.filter((line) => line.startsWith("    at ")).map((line) => line.trim()) };
}

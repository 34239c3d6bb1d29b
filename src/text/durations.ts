const UNIT_SECONDS: Readonly<Record<string, number>> = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400 };
const PART = /(\d+(?:\.\d+)?) ?(ms|s|m|h|d)/g;
const WHOLE = new RegExp(`^(?:${PART.source} ?)+$`);

/** Seconds in "90s", "15m", "1h30m" or "7d". A bare number is seconds. */
export function parseDuration(given: string): number | undefined {
  const text = given.trim().toLowerCase();
  if (/^\d+(?:\.\d+)?$/.test(text)) return Number(text);
  if (!WHOLE.test(text)) return undefined;
  return [...text.matchAll(PART)].reduce(
    (sum, [, count, unit]) => sum + Number(count) * (UNIT_SECONDS[unit ?? ""] ?? 0),
    0,
  );
}

/** Such as "1h30m". */
export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds);
  const parts = { d: whole / 86_400, h: (whole / 3600) % 24, m: (whole / 60) % 60, s: whole % 60 };
  const shown = Object.entries(parts).filter(([, count]) => count >= 1);
  return shown.map(([unit, count]) => `${Math.floor(count)}${unit}`).join("") || "0s";
}

import { send } from "./send.js";

/** Each series' value, by its name and labels as Prometheus writes them. */
export async function scrape({ addresses }) {
  const { text } = await send(`http://${addresses.admin}/metrics`);
  return Object.fromEntries(
    [...text.matchAll(/^countersign_(.*) (\S+)$/gm)].map(([, series, value]) => [
      series,
      Number(value.replace("Inf", "Infinity")),
    ]),
  );
}

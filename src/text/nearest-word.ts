import { distance } from "fastest-levenshtein";

/** The known word that a typo or another naming style most likely means, and whether it is a close match. */
export function nearestWord(given: string, known: readonly string[]): { word: string; isClose: boolean } {
  const plain = (word: string): string => word.slice(0, 64).toLowerCase().replace(/[-_]/g, "");
  const [best] = known
    .map((word) => ({ word, cost: distance(plain(given), plain(word)) }))
    .sort((a, b) => a.cost - b.cost);
  return { word: best?.word ?? "", isClose: best !== undefined && best.cost <= Math.max(2, best.word.length / 2) };
}

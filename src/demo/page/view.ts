import type { Diagnosis } from "./api.js";

// Everything is put on the page as text, never as markup: file names and findings are a user's own words.

export function byId<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function showUpload(name: string, signed: string, link: string): void {
  byId("signed").replaceChildren(...signed.split("\n").map((line) => element("li", "", line || " ")));
  Object.assign(byId<HTMLAnchorElement>("link"), { href: link, textContent: `Open ${name}` });
  byId("uploaded").hidden = false;
}

export function showDiagnosis(refusal: string, { findings, lines }: Diagnosis): void {
  byId("refusal").textContent = refusal;
  byId("findings").replaceChildren(
    ...findings.map(({ reason, confirmed, message, remedy }) =>
      element(
        "div",
        "finding",
        element("code", "", reason),
        element("small", confirmed ? "confirmed" : "", confirmed ? "confirmed" : "not confirmed"),
        element("p", "", message),
        element("p", "", element("strong", "", "Remedy: "), remedy),
      ),
    ),
  );
  const cell = (text: string | undefined): HTMLElement => element("td", "", text ?? "(no such line)");
  byId("diff-rows").replaceChildren(
    ...lines.map(({ label, expected, actual, column }) =>
      element("tr", column ? "differs" : "", element("th", "", label), cell(expected), cell(actual)),
    ),
  );
  byId("diff").hidden = lines.length === 0;
  byId("diagnosed").hidden = false;
}

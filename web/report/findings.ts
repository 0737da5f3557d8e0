// The findings and the problems with the input, a page at a time, so that a large report stays quick.

import { badge, breakable, button, element, fill } from "../kit/dom";
import type { Entry, Finding } from "./model";

const pageSize = 50;

function entry(e: Entry): HTMLElement {
  return element("div.entry", {},
    element("p", {}, element("span.message", {}, e.message), e.place && element("code.muted", {}, ...breakable(e.place))),
    e.details && element("pre.evidence", {}, ...breakable(e.details.join("\n"))));
}

export function finding(f: Finding, description: string | undefined): HTMLElement {
  return element("li.finding", {},
    element("div.about", {},
      element("p", {}, badge(f.outcome), f.severity && element("span.severity.muted", {}, f.severity)),
      element("h3", {}, f.subject),
      element("p.rule", {}, f.rule),
      description && element("p.description.muted", {}, description)),
    element("div.entries", {}, ...f.entries.map(entry)));
}

export function problem(e: Entry): HTMLElement {
  return element("li.problem", {}, badge(e.level ?? "error"), entry(e));
}

export function paged<T>(items: T[], render: (item: T) => HTMLElement): HTMLElement {
  const list = element("ul", { tabindex: "-1" });
  const position = element("span.muted");
  const turn = (by: number) => () => {
    first += by * pageSize;
    show();
    list.focus({ preventScroll: true });
    list.scrollIntoView();
  };
  const previous = button(".control", {}, turn(-1), "Previous");
  const next = button(".control", {}, turn(1), "Next");
  let first = 0;
  function show(): void {
    const end = Math.min(first + pageSize, items.length);
    fill(list, ...items.slice(first, end).map(render));
    fill(position, `${(first + 1).toLocaleString("en")} to ${end.toLocaleString("en")} of ${items.length.toLocaleString("en")}`);
    previous.toggleAttribute("disabled", first === 0);
    next.toggleAttribute("disabled", end === items.length);
  }
  show();
  return element("div.paged", {}, list, items.length > pageSize && element("nav", { "aria-label": "Pages" }, position, previous, next));
}

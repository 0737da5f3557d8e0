// The one way in which both pages make elements. A string always becomes a text node, never markup.

export type Child = Node | string | false | undefined;

/** Makes an element from a tag with classes, as in "p.note.small". */
export function element(spec: string, attributes: Record<string, string> = {}, ...children: Child[]): HTMLElement {
  const [tag = "div", ...classes] = spec.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  fill(made, ...children);
  return made;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
}

/** Lets a narrow screen break a long path before a dot or after a slash, and not in the middle of a name. */
export function breakable(text: string): Child[] {
  return text.split(/(?=\.[a-z])|(?<=\/)/).flatMap((piece) => [element("wbr"), piece]).slice(1);
}

export function button(spec: string, attributes: Record<string, string>, onClick: () => void, ...children: Child[]): HTMLElement {
  const made = element(`button${spec}`, { type: "button", ...attributes }, ...children);
  made.addEventListener("click", onClick);
  return made;
}

export function byId<T extends HTMLElement>(id: string, kind: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no #${id}`);
  return found;
}

export function count(n: number, noun: string): string {
  return `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
}

const tones: Record<string, string> = {
  denied: "bad", failed: "bad", error: "bad", warned: "warn", warning: "warn", "error ignored": "warn", audited: "info", passed: "good",
};

/** The class that gives an outcome its colour. */
export function tone(outcome: string): string {
  return tones[outcome] ?? "plain";
}

export function badge(outcome: string): HTMLElement {
  return element(`span.badge.${tone(outcome)}`, {}, outcome);
}

// The engine's answer in words: the verdict, the problems, the tests and the export.

import { type Child, badge, breakable, button, count, element, tone } from "../kit/dom";
import { type Mark, fixLabel } from "./editor";
import type { Answer, Edit, Export, Field, JudgedObject, Range, Result, Violation } from "./model";

export interface Panes {
  reveal(at: Range): void;
  apply(edit: Edit): void;
  lineOf(at: Range): number;
}

/** A list shows this many items, so that a vast input cannot stall the page. */
const mostShown = 200;

function list<T>(items: T[] | undefined, none: string, render: (item: T) => HTMLElement): Child[] {
  if (!items?.length) return [element("p.empty", {}, none)];
  const more = items.length - mostShown;
  return [element("ul", {}, ...items.slice(0, mostShown).map(render)), more > 0 && element("p.empty", {}, `and ${more} more`)];
}

const resultsOf = (answer: Answer) => (answer.objects ?? []).flatMap((object) => object.results ?? []);

/** The verdict in a word, with the reason and its colour. It says Admitted only if everything was judged. */
export function headline(answer: Answer): { word: string; why: string; tone: string } {
  const results = resultsOf(answer);
  const having = (decision: Result["decision"]) => results.filter((r) => r.decision === decision);
  const violations = (of: Result[]) => of.reduce((n, r) => n + (r.violations?.length ?? 0) + (r.more ?? 0), 0);
  const errors = (answer.problems ?? []).filter((p) => p.severity === "error" && p.id !== "test-failed");
  const [denied, warned, audited, ignored] = [having("denied"), having("warned"), having("audited"), having("error ignored")];
  if (denied.length > 0) return { word: "Denied", why: count(violations(denied), "violation"), tone: "bad" };
  if (errors[0]) return { word: "No verdict", why: `mend the ${errors[0].at.pane === "old" ? "old object" : errors[0].at.pane} first`, tone: "plain" };
  if (answer.rules === 0) return { word: "No verdict", why: "write a ValidationRule", tone: "plain" };
  if (!answer.objects) return { word: "No verdict", why: "add a manifest", tone: "plain" };
  if (having("not judged").length > 0) return { word: "Not judged", why: "the rule needs more than these objects", tone: "plain" };
  if (warned.length > 0) return { word: "Admitted", why: `with ${count(violations(warned), "warning")}`, tone: "warn" };
  if (ignored.length > 0) return { word: "Admitted", why: "an error was ignored", tone: "warn" };
  if (audited.length > 0) return { word: "Admitted", why: `${count(violations(audited), "violation")} recorded`, tone: "info" };
  if (having("passed").length === 0) return { word: "Admitted", why: "no rule applies", tone: "plain" };
  return { word: "Admitted", why: "every condition holds", tone: "good" };
}

export function marksOf(answer: Answer): Mark[] {
  return resultsOf(answer).flatMap((result) =>
    (result.violations ?? []).flatMap((v) => v.fields ?? []).flatMap(({ at, path, says }) =>
      at ? [{ at, tone: tone(result.decision), note: `${path.split(/\.(?![^[]*\])/).slice(-2).join(".")} ${says}` }] : []));
}

function field({ at, path, says }: Field, panes: Panes): HTMLElement {
  const name = at ? [button(".place", { title: "Show it" }, () => panes.reveal(at), ...breakable(path))] : breakable(path);
  return element("div", {}, ...name, " ", element("b", {}, says));
}

function violation(v: Violation, panes: Panes): HTMLElement {
  return element("div.violation", {},
    element("p", {}, v.message),
    v.expression && element("pre.evidence", {},
      element("div.muted", {}, v.expression), ...(v.fields ?? []).map((f) => field(f, panes)), ...(v.notes ?? []).map((note) => element("div", {}, note))));
}

function object(o: JudgedObject, panes: Panes): HTMLElement {
  const heading = (r?: Result) => element("p.heading", {},
    badge(r?.decision ?? "skipped"),
    button(".subject", {}, () => panes.reveal(o.at), `${o.kind} ${o.namespace && `${o.namespace}/`}${o.name}`),
    element("code.muted", {}, o.operation, r && ` \u00b7 ${r.rule}`));
  if (!o.results) return element("li", {}, heading(), element("p.muted", {}, "No rule matches this kind and operation."));
  return element("li", {}, ...o.results.flatMap((r) => [
    heading(r),
    r.reason && element("p.muted", {}, r.reason),
    ...(r.violations ?? []).map((v) => violation(v, panes)),
    r.more ? element("p.muted", {}, `and ${count(r.more, "more violation")}`) : undefined,
  ]));
}

export function verdict(answer: Answer, panes: Panes): Child[] {
  return list(answer.rules > 0 ? answer.objects : [], "The verdict and its explanation appear here as you type.", (o) => object(o, panes));
}

export function problems(answer: Answer, panes: Panes): Child[] {
  return list(answer.problems, "No problems.", ({ at, severity, message, details, fix }) =>
    element("li", {},
      element("p.heading", {},
        badge(severity),
        element("span.grow", {}, message),
        fix && button(".control", {}, () => panes.apply(fix), fixLabel(fix)),
        button(".place", {}, () => panes.reveal(at), `${at.pane}:${panes.lineOf(at)}`)),
      details && element("pre.evidence", {}, details.join("\n"))));
}

export function tests(answer: Answer, panes: Panes): Child[] {
  const none = answer.rules > 0 ? "Add examples under spec.tests. They run here, and whenever the rule is applied." : "Tests run once the rule compiles.";
  return list(answer.tests, none, ({ at, name, failure, details }) =>
    element("li", {},
      element("p.heading", {},
        badge(failure ? "failed" : "passed"),
        element("span.grow", {}, failure ?? name),
        button(".place", {}, () => panes.reveal(at), `rule:${panes.lineOf(at)}`)),
      details && element("pre.evidence", {}, details.join("\n"))));
}

export function exported(exports: Export[]): Child[] {
  return list(exports, "A rule with no mistakes is shown here as a ValidatingAdmissionPolicy.", ({ rule, yaml, notes }) =>
    element("li", {},
      element("p.muted", {}, yaml ? `What proviso export writes for ${rule}:` : `${rule} cannot be a ValidatingAdmissionPolicy:`),
      ...(notes ?? []).map((note) => element("p", {}, note)),
      yaml && element("pre.evidence", {}, yaml)));
}

// Connects the editors, the engine, the examples and the link.

import { byId, element, fill } from "../kit/dom";
import { assist } from "./assist";
import { Editor } from "./editor";
import { Engine, download } from "./engine";
import { expressionColours } from "./highlight";
import * as link from "./link";
import type { Answer, Example, Input, Pane } from "./model";
import * as results from "./results";
import { connectTabs, showTab } from "./tabs";

const typingPauseMs = 150;
const examplePrefix = "#example=";
const part = (id: string) => byId(id, HTMLElement);
const reason = (error: unknown) => (error instanceof Error ? error.message : String(error));

function announce(word: string, why: string, tone: string): void {
  part("headline").className = `top ${tone}`;
  fill(part("headline"), element("strong", {}, word), " ", element("span", {}, why));
}

function notify(text: string): void {
  fill(part("notice"), text);
  part("notice").hidden = text === "";
}

const engine = new Engine(download((bytes) => announce("Loading the engine", `${Math.floor(bytes / 1e6)} MB`, "plain")));
const assistIn = (pane: Pane) => assist((before, after) => engine.complete({ input: read(), pane, before, after }));
const editors: Record<Pane, Editor> = {
  rule: new Editor(part("rule"), "Rule", "Write a ValidationRule, or choose an example.", edited, [assistIn("rule"), expressionColours]),
  manifests: new Editor(part("manifests"), "Manifests", "Paste manifests, with --- between them.", edited, assistIn("manifests")),
  old: new Editor(part("old"), "Old object", "Paste an object as it was before. The manifest with its kind and name is then an update.", edited, assistIn("old")),
};
const controls = { user: byId("user", HTMLInputElement), groups: byId("groups", HTMLInputElement), operation: byId("operation", HTMLSelectElement) };
const menu = byId("examples", HTMLSelectElement);
const panes: results.Panes = {
  lineOf: (at) => editors[at.pane].lineOf(at),
  apply: (edit) => editors[edit.at.pane].apply(edit),
  reveal(at) {
    showTab(at.pane);
    editors[at.pane].reveal(at);
  },
};

function read(): Input {
  const { user, groups, operation } = controls;
  return { rule: editors.rule.text, manifests: editors.manifests.text, old: editors.old.text, user: user.value, groups: groups.value, operation: operation.value };
}

function tally(id: string, text: string | false, tone: string): void {
  fill(part(`${id}-count`), text && element(`span.badge.${tone}`, {}, text));
}

function show(answer: Answer): void {
  const { problems = [], tests = [] } = answer;
  const marks = results.marksOf(answer);
  for (const [pane, editor] of Object.entries(editors)) {
    editor.annotate(problems.filter(({ at }) => at.pane === pane), marks.filter(({ at }) => at.pane === pane));
  }
  const { word, why, tone } = results.headline(answer);
  announce(word, why, tone);
  fill(part("verdict"), ...results.verdict(answer, panes));
  fill(part("problems"), ...results.problems(answer, panes));
  fill(part("tests"), ...results.tests(answer, panes));
  const passed = tests.filter((test) => !test.failure).length;
  tally("problems", problems.length > 0 && String(problems.length), problems.some((p) => p.severity === "error") ? "bad" : "warn");
  tally("tests", tests.length > 0 && `${passed}/${tests.length}`, passed < tests.length ? "bad" : "good");
  tally("old", editors.old.text.trim() !== "" && "set", "info");
  // Problems come forward while there are any, and then give way to the tests again.
  if (part("cel").hidden && problems.length > 0 !== hadProblems) showTab(problems.length > 0 ? "problems" : "tests");
  hadProblems = problems.length > 0;
}

let hadProblems: boolean | undefined;
/** Counts the changes, so that nothing is shown for a text that is gone. */
let version = 0;
let pause: ReturnType<typeof setTimeout> | undefined;

async function evaluate(): Promise<void> {
  const asked = version;
  try {
    const answer = await engine.evaluate(read());
    if (!answer || asked !== version) return;
    show(answer);
    void translate();
  } catch (error) {
    if (asked !== version) return;
    show({ rules: 0 });
    announce("No verdict", "the engine stopped", "warn");
    for (const id of ["verdict", "problems", "tests", "cel"]) fill(part(id), element("p.empty", {}, id === "verdict" ? reason(error) : "The engine stopped."));
  }
  document.body.removeAttribute("data-busy");
}

/** A translation can take seconds, so it is made only while its tab is open. */
async function translate(): Promise<void> {
  const asked = version;
  if (part("cel").hidden) {
    fill(part("cel"), element("p.empty", {}, "Translating"));
    return;
  }
  const shown = await engine.exports(read()).then(
    (exports) => exports !== undefined && results.exported(exports ?? []),
    (error: unknown) => [element("p.empty", {}, reason(error))]);
  if (shown && asked === version) fill(part("cel"), ...shown);
}

function begin(): void {
  version++;
  clearTimeout(pause);
  document.body.setAttribute("data-busy", "");
}

/** The address always holds the work, so a reload loses nothing. */
async function remember(): Promise<void> {
  const asked = version;
  const fragment = await link.encode(read());
  if (asked === version) history.replaceState(null, "", fragment);
}

function edited(): void {
  begin();
  menu.value = "";
  pause = setTimeout(() => void remember().finally(evaluate), typingPauseMs);
}

async function open(examples: Example[]): Promise<void> {
  begin();
  const [asked, fragment] = [version, location.hash];
  const named = fragment.length > 1 ? examples.find(({ name }) => examplePrefix + name === fragment) : examples[0];
  const shared = fragment.startsWith(link.prefix) ? await link.decode(fragment) : undefined;
  if (asked !== version) return;
  notify(named || shared ? "" : "This link is cut short, damaged or too large, so the first example is shown instead.");
  const example = shared ? undefined : (named ?? examples[0]);
  const input = shared ?? example?.input ?? read();
  menu.value = example?.name ?? "";
  for (const pane of ["rule", "manifests", "old"] as const) editors[pane].text = input[pane];
  for (const name of ["user", "groups", "operation"] as const) controls[name].value = input[name];
  showTab("manifests");
  await evaluate();
}

async function share(): Promise<void> {
  if (menu.value === "") await remember();
  try {
    await navigator.clipboard.writeText(location.href);
    fill(part("share"), "Copied");
    setTimeout(() => fill(part("share"), "Copy link"), 1500);
  } catch {
    notify("The browser does not let this page copy. The address bar holds the link.");
  }
}

function connectTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const { style } = document.documentElement;
  const dark = () => (style.colorScheme ? style.colorScheme === "dark" : system.matches);
  const label = () => fill(part("theme"), dark() ? "Light" : "Dark");
  part("theme").addEventListener("click", () => {
    style.colorScheme = dark() ? "light" : "dark";
    label();
  });
  system.addEventListener("change", label);
  label();
}

async function start(): Promise<void> {
  connectTabs("problems", "tests", "cel");
  connectTabs("manifests", "old");
  connectTheme();
  part("cel-tab").addEventListener("click", () => void translate());
  part("share").addEventListener("click", () => void share());
  for (const control of Object.values(controls)) control.addEventListener("input", edited);
  const examples = (await (await fetch("examples.json")).json()) as Example[];
  for (const label of new Set(examples.map(({ group }) => group))) {
    menu.append(element("optgroup", { label }, ...examples.filter(({ group }) => group === label).map(({ name }) => new Option(name))));
  }
  // An example is a step in the history, so Back returns to one's own work.
  menu.addEventListener("change", () => menu.value && (location.hash = examplePrefix + menu.value));
  addEventListener("hashchange", () => void open(examples));
  await open(examples);
}

start().catch((error: unknown) => notify(`The playground could not load (${reason(error)}). It must be served over HTTP, not opened as a file.`));

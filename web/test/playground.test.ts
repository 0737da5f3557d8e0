import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { join } from "node:path";
import { type TestContext, after, test } from "node:test";
import { deflateSync } from "node:zlib";
import type { BrowserContextOptions, Page } from "playwright-core";
import type { Input } from "../playground/model";
import { background, fitsItsWidth, launch, markup, newPage, root, screenshot, shows } from "./browser";

const browser = await launch();
const server = spawn(join(root, "bin/playground-host"), [join(root, "bin/playground")], { stdio: ["ignore", "pipe", "inherit"] });
after(async () => {
  server.kill();
  await browser.close();
});
const home = /http\S+/.exec(String(await once(server.stdout, "data")))?.[0] ?? assert.fail("the server printed no address");

const linkTo = (state: Partial<Input> | number[]) => `${home}#state=${deflateSync(JSON.stringify(state)).toString("base64url")}`;
const settled = (page: Page) => page.locator("body:not([data-busy]) #headline strong").waitFor();

async function open(t: TestContext, url = home, options?: BrowserContextOptions): Promise<Page> {
  const page = await newPage(t, browser, home, options);
  await page.goto(url);
  await shows(page, "#headline", /Denied|Admitted|No verdict|Not judged/);
  return page;
}

async function replace(page: Page, editor: string, text: string): Promise<void> {
  await page.getByRole("textbox", { name: editor }).press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

const ruleOn = (kind: string, condition: string) =>
  `apiVersion: proviso.dev/v1alpha1\nkind: ValidationRule\nmetadata: {name: mine}\nspec:\n  match: {kinds: [${kind}]}\n  conditions:\n    - ${condition}`;
const configMap = (mode: string) => `apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\ndata:\n  mode: ${JSON.stringify(mode)}\n`;
const pod = "apiVersion: v1\nkind: Pod\nmetadata: {name: a}\nspec:\n  containers: [{name: web, image: nginx, resources: {limits: {memory: 1Gi}}}]\n";

void test("it opens on a denial, marks its fields, and follows edits", async (t) => {
  const page = await open(t);
  const size = statSync(join(root, "bin/playground/engine.wasm.gz")).size;
  t.diagnostic(`${size} bytes of engine; the first verdict came after ${await page.evaluate(() => Math.round(performance.now()))} ms`);
  await shows(page, "#headline", "Denied 2 violations");
  assert.deepEqual(await page.locator("#manifests .deciding").allInnerTexts().then((parts) => parts.join("")), "memory: 4Giname: proxy");
  await shows(page, "#tests-count", "2/2");
  await screenshot(page, "playground");
  await page.getByRole("button", { name: "spec.containers[0].resources.limits.memory" }).press("Enter");
  assert.equal(await page.evaluate(() => String(getSelection())), "memory: 4Gi");
  await page.keyboard.type("memory: 1Gi");
  await shows(page, "#headline", "Denied 1 violation");
  await page.locator("#rule .call", { hasText: "flatten" }).hover();
  await shows(page, ".cm-tooltip-hover", "flatten(");
  await replace(page, "Manifests", pod);
  await shows(page, "#headline", "Admitted every condition holds");

  await t.test("a reload keeps the work, and so does Back after an example", async () => {
    await page.reload();
    await shows(page, "#headline", "Admitted");
    await page.getByLabel("Example").selectOption("fixed-owner");
    await shows(page, "#verdict", "the owner cannot change");
    await page.getByRole("button", { name: "oldObject.metadata.labels.owner" }).click();
    await shows(page, "#old .decides", "owner: ana");
    await page.goBack();
    await shows(page, "#headline", "Admitted");
  });

  await t.test("the user is a part of the request", async () => {
    await page.getByLabel("Example").selectOption("quota-owners");
    await shows(page, "#verdict", "ask the platform team");
    await page.getByLabel("Groups").fill("dev, platform");
    await shows(page, "#headline", "Admitted");
  });
});

void test("by keyboard alone, fields complete with their documentation and a typo is fixed", async (t) => {
  const page = await open(t, linkTo({ rule: ruleOn("Pod", "forEach: c IN containers\n      expression: NOT c"), manifests: pod }), { colorScheme: "dark" });
  for (let i = 0; i < 4; i++) await page.keyboard.press("Tab");
  assert.equal(await page.locator(":focus").getAttribute("aria-label"), "Rule");
  await page.keyboard.press("ControlOrMeta+End");
  await page.keyboard.type(".securityContext.priv");
  await shows(page, ".cm-completionInfo", "Run container in privileged mode");
  await screenshot(page, "playground-completion");
  await page.keyboard.press("Escape");
  await page.keyboard.type("iliged");
  await shows(page, "#rule .cm-lintRange-error", /^priviliged$/);
  await shows(page, "#headline", "No verdict");
  await shows(page, "#problems button", "Change to privileged");
  await screenshot(page, "playground-mistake");
  await page.keyboard.press("Control+.");
  await shows(page, "#headline", "Admitted");
  await page.keyboard.type(" AND c.image.startsW");
  await shows(page, ".cm-completionInfo", "startsWith(");
  await settled(page);
  await page.keyboard.press("Tab");
  await page.keyboard.type('("ghcr');
  await shows(page, "#verdict", 'image is "nginx"');
  await page.keyboard.press("ControlOrMeta+End");
  await page.keyboard.insertText("\n  action: ");
  await page.keyboard.type("Warn");
  await shows(page, "[role=option]", "Warn");
  await shows(page, "#headline", "Admitted with 1 warning");
  await page.keyboard.press("Enter");
  assert.equal(await page.locator("#rule .cm-line").last().innerText().then((line) => line.trim()), "");
  await page.keyboard.press("Tab");
  assert.equal(await page.locator(":focus").getAttribute("role"), "tab");
  await page.keyboard.press("ArrowRight");
  await shows(page, "#cel", "kind: ValidatingAdmissionPolicy");
  await screenshot(page, "playground-cel");
});

void test("markup in a shared link stays text, even with no content policy", async (t) => {
  const rule = ruleOn("ConfigMap", `expression: object.data.mode == request.userInfo.username + "!"\n      message: '${markup} \\(object.data.mode)'`) +
    `\n  params: {'${markup}': 1}\n  tests: [{name: '${markup}', expect: Pass, object: {}}]`;
  const manifests = configMap(markup).replace("name: a", `name: '${markup}'`) + `'${markup}': 1\n`;
  const page = await open(t, linkTo({ rule, manifests, user: markup, groups: markup }), { bypassCSP: true, permissions: ["clipboard-read", "clipboard-write"] });
  for (const place of [".subject", ".violation p", "#verdict .evidence", "#problems", "#manifests"]) await shows(page, place, markup);
  await page.getByRole("tab", { name: "Tests" }).click();
  await shows(page, "#tests", markup);
  await page.getByRole("button", { name: "Copy link" }).click();
  await shows(page, "#share", "Copied");
  const copied = await page.evaluate(() => navigator.clipboard.readText());

  for (const bad of [`${home}#${markup}`, copied.slice(0, -20), linkTo({ rule: "a".repeat(3 << 20) }), linkTo({ rule: {} as string })]) {
    await page.goto(bad);
    await shows(page, "#notice", "This link is cut short");
    await page.goto(copied);
    await shows(page, ".subject", markup);
    assert.equal(await page.getByLabel("User").inputValue(), markup);
  }
});

void test("a runaway rule is stopped, and the page answers meanwhile", async (t) => {
  const page = await open(t);
  const loops = "params.k.all(a, params.k.all(b, params.k.all(c, params.k.all(d, a + b + c + d >= size(object.kind) - 99))))";
  const tests = Array.from({ length: 200 }, (_, i) => `{name: t${i}, expect: Pass, object: {}}`).join();
  const runaway = `${ruleOn("Pod", `expression: ${loops}`)}\n  params: {k: [${[...Array(300).keys()].join()}]}\n  tests: [${tests}]`;
  await replace(page, "Rule", runaway);
  await page.getByRole("button", { name: "Dark" }).click();
  assert.equal(await background(page), "rgb(15, 18, 24)");
  assert.equal(await page.locator("body[data-busy]").count(), 1);
  await shows(page, "#verdict", "It ran for over 10 seconds");
  await replace(page, "Rule", ruleOn("Pod", "expression: size(containers) == 2"));
  await shows(page, "#headline", "Admitted");
});

void test("it fits a phone, with the verdict in sight", async (t) => {
  const page = await open(t, home, { viewport: { width: 390, height: 844 } });
  await screenshot(page, "playground-narrow");
  await fitsItsWidth(page);
  const box = await page.locator("#headline").boundingBox();
  assert(box && box.y + box.height <= 845);

  await t.test("the theme's button follows the system", async () => {
    await page.emulateMedia({ colorScheme: "dark" });
    await page.getByRole("button", { name: "Light" }).click();
    assert.notEqual(await background(page), "rgb(15, 18, 24)");
  });
});

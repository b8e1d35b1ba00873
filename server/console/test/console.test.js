// Each screen, as its users meet it. Every test has a database and a browser tab of its own.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { eventually, launch, Server, Tab } from "./harness.js";

const SAMPLE = readFileSync(new URL("../sample.pl", import.meta.url), "utf8");
const VALUES = "main td > code";

const browser = await launch();
const server = await new Server().start();
after(() => Promise.all([browser.close(), server.remove()]));
let databases = 0;

/**
 * @param {string} name
 * @param {string} program
 * @param {(tab: Tab) => Promise<void>} steps
 */
function scenario(name, program, steps) {
  test(name, async () => {
    const database = `kitchen-${++databases}`;
    await server.request("PUT", database);
    if (program) await server.request("POST", `${database}/load?source=kitchen.pl`, program);
    const tab = await Tab.open(browser, server, database);
    await steps(tab).finally(() => tab.close());
  });
}

/**
 * @param {Tab} tab
 * @param {string} query
 */
async function answers(tab, query) {
  return (await server.request("POST", `${tab.database}/query`, JSON.stringify({ query }))).answers;
}

scenario("a newcomer loads the sample, and makes a database", "", async (tab) => {
  await tab.go("overview");
  await tab.sees("Welcome to Hornbase");
  await tab.screenshot("welcome");
  await tab.press("Load the sample");
  await tab.sees("sample kitchen");
  await tab.screenshot("overview");
  await tab.press("Run a query");
  await tab.sees("15 answers");
  await tab.press("New database");
  await tab.page.keyboard.type("second");
  await tab.keys("Enter");
  await tab.sees("The database second is empty");
  await tab.page.getByLabel("Database", { exact: true }).last().selectOption(tab.database);
  await tab.sees("sample kitchen");
});

scenario("predicates are browsed by keyboard, filtered and exported", SAMPLE, async (tab) => {
  await tab.go("overview");
  await tab.keys("/", "m", "i", "s", "ArrowDown", "Enter");
  await tab.sees("\\+ in_pantry(B).");
  await tab.screenshot("rules");
  await tab.go("predicate?name=can_buy&arity=1");
  await tab.sees(/:- askable.can_buy\/1/);
  await tab.go("predicate?name=needs&arity=2");
  await tab.sees("tomatoes");
  await tab.screenshot("facts");
  await tab.page.getByLabel("Argument 2").fill("eggs");
  await tab.keys("Enter");
  await tab.shows(VALUES, ["batter", "eggs", "omelette", "eggs"]);
  const [file] = await Promise.all([tab.page.waitForEvent("download"), tab.press("Export as CSV")]);
  assert.match(readFileSync(await file.path(), "utf8"), /^sauce,basil\r?$/m);
  assert.ok(readFileSync(await file.path(), "utf8").endsWith("\n"));
});

scenario("an export that a proxy cuts short is not saved", SAMPLE, async (tab) => {
  let downloads = 0;
  tab.page.on("download", () => downloads++);
  await tab.page.route(/\/export\?/, async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, body: (await response.body()).subarray(0, 100) });
  });
  await tab.go("predicate?name=needs&arity=2");
  await tab.press("Export as CSV");
  await tab.sees(/the download broke off/i);
  assert.equal(downloads, 0);
});

scenario("endless answers come a page at a time, and an endless search stops", SAMPLE, async (tab) => {
  const first = () => tab.page.locator(VALUES).first().textContent();
  await tab.run("query", "between(1, inf, N), Square is N * N");
  await tab.sees("1–50 so far");
  await tab.screenshot("query");
  await tab.press("Next");
  await eventually(first, "51");
  assert.equal(await tab.page.locator("tbody tr").count(), 50);
  await tab.press("Previous");
  await eventually(first, "1");
  await tab.run("query", "repeat, fail");
  await tab.press("Stop");
  await tab.sees("Stopped.");
  await tab.page.getByLabel("Goal").press("ArrowUp");
  assert.match(await tab.page.getByLabel("Goal").inputValue(), /^between/);
});

scenario("numbers keep every digit", "", async (tab) => {
  const goal = "A is 2^53 + 1, B = 1.0, C is -(10^30), D = -0.0, E = f(0.1, \"s\", '1')";
  for (const screen of ["query", "live"]) {
    await tab.run(screen, goal);
    await tab.shows(VALUES, ["9007199254740993", "1.0", `-1${"0".repeat(30)}`, "-0.0", "f(0.1,\"s\",'1')"]);
  }
});

scenario("errors are marked in the text", SAMPLE, async (tab) => {
  await tab.run("query", "dish(Dish),\nneeds('🍕' Part)");
  await tab.shows(".editor mark", ["Part"]);
  await tab.sees("Line 2, column 11");
  await tab.screenshot("error");
  await tab.run("query", "dish(D), neds(D, X)");
  await tab.shows(".editor mark", ["neds"]);
  await tab.sees("did you mean needs/2?");
  await tab.go("load");
  await tab.page.getByLabel("Clauses").fill("a(1).\nb(2 three).\n");
  await tab.keys("Control+Enter");
  await tab.shows(".editor mark", ["three"]);
});

scenario("a query keeps its changes only if asked, and a link runs nothing", SAMPLE, async (tab) => {
  await tab.go("query?goal=assertz(dish(soup))");
  await tab.page.getByLabel("Keep changes").uncheck();
  await tab.press("Run");
  await tab.shows(VALUES, ["true"]);
  assert.deepEqual(await answers(tab, "dish(soup)"), []);
  await tab.page.getByLabel("Keep changes").check();
  await tab.run("query", "assertz(drink(tea)), write(poured)");
  await tab.shows(".output pre", ["poured"]);
  await tab.sees("drink/1");
  await tab.page.getByText("What if").click();
  await tab.page.getByRole("textbox", { name: "Assume" }).fill("in_pantry(cheese).");
  await tab.page.getByRole("textbox", { name: "Deny" }).fill("in_pantry(milk)");
  await tab.run("query", "can_cook(Dish)");
  await tab.shows(VALUES, ["omelette"]);
});

scenario("pairs are drawn as a graph, cycles and all", SAMPLE, async (tab) => {
  await tab.run("query", "needs(Dish, Part)");
  await tab.press("Graph");
  await tab.sees("14 nodes, 15 edges");
  await tab.screenshot("graph");
  await tab.run("query", "member(A-B, [a-b, b-c, c-a, c-c, a-b])");
  await tab.shows(".node text", ["a", "b", "c"]);
  assert.equal(await tab.page.locator(".edge").count(), 4);
  await tab.screenshot("cycles");
  await tab.page.locator(".node").first().press("ArrowDown");
  await tab.shows(".node:focus text", ["b"]);
  await tab.run("query", "between(1, inf, A), B is A * A mod 97");
  await tab.sees("Only the first 400 answers are drawn");
});

scenario("dropped files are loaded, and a source is replaced only on request", "", async (tab) => {
  await tab.go("overview");
  await tab.drop("Big towns.csv", "name,people\nNew York,8804190\nLeeds,536280\n");
  await tab.sees("Loaded 2 clauses.");
  await tab.drop("broken.pl", "fine(1).\nwrong(1 2).\n");
  await tab.shows(".problem mark", ["2"]);
  await tab.screenshot("load");
  await tab.go("predicate?name=big_towns&arity=2");
  await tab.shows("th", ["#", "name", "people"]);
  await tab.page.getByLabel("name", { exact: true }).fill("New York");
  await tab.keys("Enter");
  await tab.shows(VALUES, ["'New York'", "8804190"]);
  await tab.drop("Big towns.csv", "name,people\nYork,141685\n");
  await tab.sees("loaded already");
  assert.equal((await answers(tab, "big_towns(_, N)")).length, 2);
  await tab.press("Load");
  await tab.sees("Loaded 1 clause.");
  assert.deepEqual(await answers(tab, "big_towns(_, N)"), [{ N: 141685 }]);
});

scenario("an answer leads to its proof, which folds by keyboard", SAMPLE, async (tab) => {
  const goals = "[role=treeitem] code";
  await tab.run("query", "contains(pizza, What), What == basil");
  await tab.press("Why?");
  await tab.sees("It holds.");
  await tab.run("explain", "contains(pizza, basil)");
  const proof = [
    "contains(pizza,basil)",
    "needs(pizza,sauce)",
    "contains(sauce,basil)",
    "needs(sauce,basil)",
  ];
  await tab.shows(goals, proof);
  await tab.page.getByRole("treeitem").first().press("ArrowDown");
  await tab.sees("kitchen.pl, line 13");
  await tab.keys("ArrowDown");
  await tab.shows(".detail pre", [proof[2], "contains(A,B) :-\n    needs(A,B)"]);
  await tab.screenshot("proof");
  await tab.keys("ArrowLeft");
  await tab.shows(goals, proof.slice(0, 3));
  await tab.keys("ArrowLeft", "Enter");
  await tab.shows(goals, proof.slice(0, 1));
  await tab.press("Unfold more");
  await tab.shows(goals, proof);
  await tab.run("query", "can_cook(pizza)");
  await tab.press("Why not?");
  await tab.sees("It does not hold.");
  await tab.sees(/\\\+ ?missing\(pizza/);
  await tab.screenshot("why-not");
});

const HUGE = `
  :- forall(between(1, 20000, N), assertz(item(N))).
  down(0).
  down(N) :- N > 0, M is N - 1, down(M).
  :- findall(item(N), between(1, 250, N), [G|Gs]), foldl([A, B, (B, A)]>>true, Gs, G, Body), assertz((wide :- Body)).`;

scenario("big predicates and proofs put little in the page", HUGE, async (tab) => {
  const size = () => tab.page.locator("main *").count();
  await tab.go("predicate?name=item&arity=1");
  await tab.sees("1–50 of 20,000");
  assert.ok((await size()) < 1000);
  await tab.run("explain", "down(5000)");
  await tab.sees("It holds.");
  assert.ok((await size()) < 1000);
  await tab.press("Unfold more");
  await tab.sees("down(4900)");
  await tab.screenshot("deep");
  await tab.run("explain", "wide");
  await tab.page.getByText("Show more (150 left)").click();
  await tab.sees("item(200)");
  await tab.run("live", "Big is 10^400, item(N)");
  await tab.sees("too many answers to follow");
});

scenario("a consultation takes yes, no and why", SAMPLE, async (tab) => {
  const question = ".question > p";
  await tab.run("query", "dinner(Dish)");
  await tab.press("Start a consultation");
  await tab.shows(question, ["in_the_mood_for(pancakes)"]);
  await tab.keys("n");
  await tab.shows(question, ["in_the_mood_for(omelette)"]);
  await tab.keys("y");
  await tab.shows(question, ["can_buy(cheese)"]);
  await tab.keys("w");
  await tab.sees(/^dinner\(omelette\)$/);
  await tab.screenshot("consult");
  await tab.press("Yes");
  await tab.shows(question, ["in_the_mood_for(pizza)"]);
  await tab.press("No");
  await tab.sees(/^1 conclusion$/);
  await tab.screenshot("conclusion");
  await tab.press("Take back");
  await tab.shows(question, ["in_the_mood_for(pancakes)"]);
  await tab.run("consult", "can_buy(What)");
  await tab.page.getByRole("form", { name: "Question" }).getByRole("textbox").fill("Olive oil");
  await tab.keys("Enter");
  await tab.shows(".outcome td > code", ["'Olive oil'"]);
  await tab.press("Why?");
  await tab.shows("[role=treeitem] .badge", ["assumed"]);
});

scenario("a live query follows commits, and outlasts a restart", SAMPLE, async (tab) => {
  const update = (/** @type {object} */ change) =>
    server.request("POST", `${tab.database}/update`, JSON.stringify(change));
  await tab.run("live", "can_cook(Dish)");
  await tab.shows(VALUES, ["pancakes"]);
  await tab.page.getByLabel("A fact or a rule").fill("in_pantry(cheese)");
  await tab.press("Assert");
  await tab.shows(VALUES, ["pancakes", "omelette"]);
  await update({ retract: ["in_pantry(milk)"] });
  await tab.shows(VALUES, ["omelette"]);
  await tab.shows(".log div", ["−Dish = pancakes", "+Dish = omelette"]);
  await tab.screenshot("live");
  await server.start();
  await update({ assert: ["dish(air)"] });
  await tab.shows(VALUES, ["omelette", "air"]);
  await update({ assert: ["dish(X) :- X is 1 / 0"] });
  await tab.page.getByRole("alert").getByText("zero_divisor").waitFor();
});

scenario("the figures show the cache and the indexes, in either theme", SAMPLE, async (tab) => {
  for (const _ of [1, 2, 3, 4]) await answers(tab, "needs(pizza, X)");
  await tab.go("figures");
  await tab.shows(".tiles div:first-child", ["Hit rate75%"]);
  await tab.sees("scx");
  await tab.screenshot("figures");
  const background = () => tab.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await tab.press("Theme: auto");
  await tab.press("Theme: light");
  await tab.page.reload();
  await tab.sees("Theme: dark");
  assert.notEqual(await background(), light);
});

const MARKUP = "<b id=stored>bold</b>&amp;";
const MARKED_UP = `
  '${MARKUP}'('${MARKUP}', "${MARKUP}").
  pair(A, B) :- '${MARKUP}'(A, B), A \\== '<i id=stored>'.
  :- askable(wants/1).
  advice(A) :- pair(A, _), wants(A).`;

scenario("stored markup stays text on every screen", MARKED_UP, async (tab) => {
  /** @param {string} where */
  const isText = async (where) => {
    await tab.page.locator(where).filter({ hasText: MARKUP }).first().waitFor({ state: "attached" });
    assert.equal(await tab.page.locator("#stored").count(), 0);
  };
  await tab.go("overview");
  await tab.drop(`${MARKUP.replace("/", "")}.pl`, `:- write('${MARKUP}').\nx(1).`);
  await isText(".output");
  await tab.drop("table.csv", `${MARKUP},n\na,1\n`);
  await isText(".file code");
  await tab.go("predicate?name=table&arity=2");
  await isText("th");
  for (const screen of ["overview", "figures", `predicate?name=${encodeURIComponent(MARKUP)}&arity=2`]) {
    await tab.go(screen);
    await isText("td");
  }
  await isText("aside a");
  await tab.go("predicate?name=pair&arity=2");
  await isText(".clauses");
  for (const [screen, goal, where] of [
    ["live", "pair(A, B)", "td"],
    ["explain", "pair(A, B)", "[role=treeitem]"],
    ["consult", "advice(A)", ".question"],
    ["query", `throw('${MARKUP}')`, ".problem"],
    ["query", "pair(A, B)", "td"],
  ]) {
    await tab.run(screen, goal);
    await isText(where);
  }
  await tab.press("Graph");
  await isText(".node");
  const policy = (await fetch(server.url)).headers.get("Content-Security-Policy");
  assert.match(policy ?? "", /^default-src 'none'; script-src 'self';.* require-trusted-types-for 'script'/);
});

test("a server that wants a token is given one", async (context) => {
  const guarded = await new Server("reader-0123456789abcdef read\nwriter-0123456789abcdef write\n").start();
  context.after(() => guarded.remove());
  const tab = await Tab.open(browser, guarded, "default");
  /** @param {string} token */
  const enter = async (token) => {
    await tab.page.locator("dialog input").fill(token);
    await tab.keys("Enter");
  };
  await tab.page.goto(guarded.url);
  await enter("mistyped");
  await tab.page.getByRole("dialog").getByRole("alert").waitFor();
  await tab.screenshot("token");
  await enter("reader-0123456789abcdef");
  await tab.press("Load the sample");
  await tab.page.getByRole("alert").getByText("write").first().waitFor();
  await tab.press("Token");
  await enter("writer-0123456789abcdef");
  await tab.press("Load the sample");
  await tab.sees("sample kitchen");
  await tab.page.reload();
  await tab.run("live", "can_cook(Dish)");
  await tab.shows(VALUES, ["pancakes"]);
  await tab.close();
});

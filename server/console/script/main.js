// The frame around the screens: it opens the database that the URL names and shows one screen of it.

import { access, json, problemOf, setToken, token } from "./api.js";
import { catalog, markCurrent } from "./catalog.js";
import { Database } from "./database.js";
import { button, fill, find, html, input, row } from "./dom.js";
import { dialog } from "./parts/dialog.js";
import { problemView } from "./parts/problem.js";
import { here, link, onArrival, visit } from "./route.js";
import { consult } from "./screens/consult.js";
import { explain } from "./screens/explain.js";
import { figures } from "./screens/figures.js";
import { live } from "./screens/live.js";
import { load } from "./screens/load.js";
import { overview } from "./screens/overview.js";
import { predicate } from "./screens/predicate.js";
import { query } from "./screens/query.js";
import { themeSwitch } from "./theme.js";

/** @import {Place, Screen} from "./route.js" */

const TABS = { overview, query, explain, consult, live, load, figures };
const SCREENS = new Map(Object.entries({ ...TABS, predicate }));

const main = find("main");
const picker = /** @type {HTMLSelectElement} */ (find("#databases"));

/**
 * A screen keeps its state, and a live query runs on, until another database is opened.
 * @type {{database: Database, screens: Map<string, Screen>} | undefined}
 */
let open;
let arrivals = 0;

/** @param {Place} place */
async function arrive(place) {
  const arrival = ++arrivals;
  if (open?.database.name === place.database) {
    open.database.catchUp();
    return show(place);
  }
  close();
  try {
    const names = await listDatabases(place.database);
    const database = await Database.open(
      place.database || (names.includes("default") ? "default" : names[0]),
    );
    if (arrival !== arrivals) return;
    if (!place.database) history.replaceState(null, "", link(database.name, place.screen));
    open = { database, screens: new Map() };
    picker.value = database.name;
    fill(find("#catalog"), catalog(database));
    show(place);
  } catch (error) {
    const again = button("Try again", () => arrive(here()));
    if (arrival === arrivals) fill(main, html("section", {}, problemView(problemOf(error)), row(again)));
  }
}

function close() {
  open?.database.close();
  open = undefined;
  for (const part of [main, find("#tabs"), find("#catalog")]) fill(part);
}

/** @param {string} chosen */
async function listDatabases(chosen) {
  /** @type {string[]} */
  const names = (await json("")).databases;
  fill(picker, ...names.map((name) => html("option", {}, name)));
  picker.value = chosen;
  if (names.length === 0) throw new Error("none of the databases that this token covers exists");
  return names;
}

/** @param {Place} place */
function show(place) {
  if (!open) return;
  const { database, screens } = open;
  const name = SCREENS.has(place.screen) ? place.screen : "overview";
  const screen = screens.get(name) ?? (SCREENS.get(name) ?? overview)(database);
  screens.set(name, screen);
  const tabs = Object.keys(TABS).map((tab) => {
    return html("a", { href: link(database.name, tab), "aria-current": tab === name && "page" }, title(tab));
  });
  fill(find("#tabs"), ...tabs);
  markCurrent(find("#catalog"));
  document.title = `${title(name)} · ${database.name} · Hornbase`;
  fill(main, screen.element);
  main.scrollTop = 0;
  if (document.activeElement === document.body) main.focus();
  screen.show(place);
}

/** @param {string} name */
function title(name) {
  return name[0].toUpperCase() + name.slice(1);
}

function askForToken() {
  find("#token").hidden = false;
  if (document.querySelector("dialog.token")) return;
  const control = input({ type: "password", pattern: "\\s*[!-~]*\\s*" });
  const lead =
    "This server wants one of the tokens in its --tokens file. It is kept until this tab is closed.";
  dialog({ title: "Token", lead, label: "Token", control, verb: "Use token" }, async () => {
    setToken(control.value.trim());
    close();
    arrive(here());
    await json("");
  }).classList.add("token");
}

function createDatabase() {
  const control = input({ required: true, pattern: "[a-z0-9_\\-]{1,64}" });
  const lead = "A name is up to 64 lower-case letters, digits, hyphens and underscores.";
  dialog({ title: "New database", lead, label: "Name", control, verb: "Create" }, async () => {
    await json(`/${control.value}`, { method: "PUT" });
    visit(control.value, "overview");
  });
}

/** A file can be dropped anywhere on the page. */
function acceptDrops() {
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover" && open !== undefined);
      if (type === "drop" && open)
        visit(open.database.name, "load", { files: [...event.dataTransfer.files] });
    });
  }
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const isTyping = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
  if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  find("#catalog").querySelector("input")?.focus();
}

themeSwitch(find("#theme"));
acceptDrops();
find("#token").hidden = !token();
find("#token").addEventListener("click", askForToken);
find("#create").addEventListener("click", createDatabase);
find("#skip").addEventListener("click", () => main.focus());
picker.addEventListener("change", () => visit(picker.value, "overview"));
access.addEventListener("unauthorized", askForToken);
addEventListener("keydown", shortcut);
addEventListener("focus", () => open?.database.catchUp());
addEventListener("pagehide", close);
addEventListener("pageshow", (event) => event.persisted && arrive(here()));
onArrival(arrive);
arrive(here());

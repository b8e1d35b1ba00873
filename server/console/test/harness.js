// Runs the real binary on loopback, and Chromium against it.
//
// HORNBASE names the binary (the debug build by default), and CHROMIUM the browser (`chromium` on the PATH
// by default). If SCREENSHOTS names a folder, each screen is saved there, light and dark.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { chromium } from "playwright-core";

/** @import {Browser, Page} from "playwright-core" */

/** Far more than anything here takes. It only turns a hang into a failure. */
const PATIENCE_MS = 60_000;
const BINARY =
  process.env.HORNBASE ?? fileURLToPath(new URL("../../../target/debug/hornbase", import.meta.url));

export function launch() {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(executablePath, "install chromium, or name a browser in CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

export class Server {
  url = "";
  #folder = mkdtempSync(join(tmpdir(), "hornbase-console-"));
  #flags = ["--timeout", "2m"];
  #stop = async () => {};

  /** @param {string} [tokens] The text of a tokens file. */
  constructor(tokens) {
    if (tokens === undefined) return;
    writeFileSync(join(this.#folder, "tokens"), tokens);
    this.#flags.push("--tokens", "tokens");
  }

  /** Starts it, or starts it again at the same address. */
  async start() {
    await this.#stop();
    const address = this.url ? new URL(this.url).host : "127.0.0.1:0";
    const child = spawn(BINARY, ["serve", "--listen", address, ...this.#flags], {
      cwd: this.#folder,
      env: {},
      stdio: ["ignore", "pipe", "inherit"],
    });
    const exit = once(child, "exit");
    this.#stop = async () => {
      child.kill();
      await exit;
    };
    const [banner] = await Promise.race([once(createInterface(child.stdout), "line"), exit]);
    this.url = `${banner}`.match(/http:\S+/)?.[0] ?? assert.fail("the server did not start");
    return this;
  }

  async remove() {
    await this.#stop();
    rmSync(this.#folder, { recursive: true });
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {string} [body]
   */
  async request(method, path, body) {
    const response = await fetch(`${this.url}/v1/db/${path}`, { method, body });
    assert.equal(response.status, 200, await response.clone().text());
    return response.json();
  }
}

/** One person's tab. */
export class Tab {
  /** @type {string[]} Exceptions, breaches of the content security policy, and requests to other servers. */
  faults = [];

  /**
   * @param {Page} page
   * @param {Server} server
   * @param {string} database
   */
  constructor(page, server, database) {
    this.page = page;
    this.server = server;
    this.database = database;
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("pageerror", (error) => this.faults.push(error.stack ?? error.message));
    page.on("console", (message) => {
      const isRefusal = message.text().startsWith("Failed to load resource");
      if (message.type() === "error" && !isRefusal) this.faults.push(message.text());
    });
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== server.url) this.faults.push(request.url());
    });
  }

  /**
   * @param {Browser} browser
   * @param {Server} server
   * @param {string} database
   */
  static async open(browser, server, database) {
    return new Tab(await browser.newPage({ viewport: { width: 1280, height: 760 } }), server, database);
  }

  async close() {
    await this.page.context().close();
    assert.deepEqual(this.faults, []);
  }

  /** @param {string} screen With its parameters, if any. */
  async go(screen) {
    await this.page.goto(`${this.server.url}/#/${this.database}/${screen}`);
    const name = screen.split("?")[0];
    await eventually(async () => (await this.page.title()).toLowerCase().split(" ")[0], name);
  }

  /**
   * @param {string} screen
   * @param {string} goal
   */
  async run(screen, goal) {
    await this.go(screen);
    await this.page.getByLabel("Goal", { exact: true }).fill(goal);
    await this.page.keyboard.press("Enter");
  }

  /** @param {string} name */
  press(name) {
    return this.page.getByRole("button", { name, exact: true }).first().click();
  }

  /** @param {string[]} keys */
  async keys(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  /** @param {string | RegExp} text */
  sees(text) {
    return this.page.getByText(text).filter({ visible: true }).first().waitFor();
  }

  /**
   * Waits until the elements that match have these texts.
   * @param {string} selector
   * @param {string[]} texts
   */
  shows(selector, texts) {
    return eventually(() => this.page.locator(selector).allTextContents(), texts);
  }

  /**
   * @param {string} name
   * @param {string} content
   */
  async drop(name, content) {
    await this.page.evaluate(
      ([name, content]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([content], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
      },
      [name, content],
    );
  }

  /** @param {string} name */
  async screenshot(name) {
    if (!process.env.SCREENSHOTS) return;
    for (const colorScheme of /** @type {const} */ (["dark", "light"])) {
      await this.page.emulateMedia({ colorScheme });
      await this.page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`) });
    }
  }
}

/**
 * @template Value
 * @param {() => Promise<Value>} read
 * @param {Value} expected
 */
export async function eventually(read, expected) {
  const deadline = Date.now() + PATIENCE_MS;
  while (!isDeepStrictEqual(await read(), expected) && Date.now() < deadline) await sleep(25);
  assert.deepEqual(await read(), expected);
}

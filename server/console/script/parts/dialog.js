// A modal dialog that asks for one value.

import { problemOf } from "../api.js";
import { button, field, fill, form, html, note, row } from "../dom.js";
import { problemView } from "./problem.js";

/**
 * @param {{title: string, lead: string, label: string, control: HTMLElement, verb: string}} wording
 * @param {() => Promise<void>} action If it throws, the dialog stays open and says why.
 */
export function dialog({ title, lead, label, control, verb }, action) {
  const element = html("dialog", { "aria-label": title });
  const trouble = html("div");
  const submit = () =>
    action().then(
      () => element.close(),
      (error) => fill(trouble, problemView(problemOf(error))),
    );
  const buttons = row(
    html("button", { class: "primary" }, verb),
    button("Cancel", () => element.close()),
  );
  element.append(
    form(
      submit,
      { class: "stack" },
      html("h2", {}, title),
      note(lead),
      field(label, control),
      trouble,
      buttons,
    ),
  );
  element.addEventListener("close", () => element.remove());
  document.body.append(element);
  element.showModal();
  return element;
}

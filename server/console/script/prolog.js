// As much of Prolog's syntax as it takes to colour a text and to find its variables.

/** @import {Answer, Indicator} from "./shapes.js" */
/** @typedef {{kind: string, text: string, start: number}} Token */

const KINDS = Object.entries({
  comment: /%.*|\/\*[\s\S]*?(?:\*\/|$)/u,
  number: /0'(?:\\.|''|.)|\d+'\w+|\d\w*(?:\.\d+(?:[eE][+-]?\d+|Inf|NaN)?)?/u,
  quoted:
    /'(?:[^'\\]|\\x?[\da-fA-F]+\\|\\[\s\S]|'')*'?|"(?:[^"\\]|\\x?[\da-fA-F]+\\|\\[\s\S]|"")*"?|`[^`]*`?/u,
  variable: /[\p{Lu}_][\p{L}\p{M}\p{N}_]*/u,
  functor: /\p{L}[\p{L}\p{M}\p{N}_]*(?=\()/u,
  atom: /\p{L}[\p{L}\p{M}\p{N}_]*/u,
  symbol: /[-+*/\\^<>=~:.?@#&$]+|[!;]/u,
  plain: /\s+|[\s\S]/u,
});
const TOKEN = new RegExp(KINDS.map(([, pattern]) => `(${pattern.source})`).join("|"), "gu");

/**
 * Every character of the text is in exactly one token.
 * @param {string} text
 * @returns {Token[]}
 */
export function tokens(text) {
  return Array.from(text.matchAll(TOKEN), (match) => ({
    kind: KINDS[match.indexOf(match[0], 1) - 1][0],
    text: match[0],
    start: match.index,
  }));
}

/** @param {string} name */
export function atom(name) {
  if (/^[a-z]\w*$/.test(name)) return name;
  const escaped = name.replace(/[\\']/g, "\\$&").replace(/\p{Cc}/gu, (control) => {
    return `\\x${control.charCodeAt(0).toString(16)}\\`;
  });
  return `'${escaped}'`;
}

/**
 * What a person typed for a value: Prolog if it looks like a number, a quotation or a structure, and
 * otherwise an atom, so that `New York` needs no quotes.
 * @param {string} typed
 */
export function value(typed) {
  const text = typed.trim();
  return /^(-?\d+(\.\d+([eE][+-]?\d+)?|r\d+)?$|['"[{(]|[a-z]\w*\(.*\)$)/.test(text) ? text : atom(text);
}

/** @param {Indicator} predicate */
export function indicator({ name, arity }) {
  return `${atom(name)}/${arity}`;
}

/**
 * The goal that asks for all of a predicate.
 * @param {Indicator} predicate
 */
export function openGoal({ name, arity }) {
  const letter = (/** @type {number} */ at) => (arity > 26 ? `A${at + 1}` : String.fromCharCode(65 + at));
  return arity
    ? `${atom(name)}(${Array.from({ length: arity }, (_, at) => letter(at)).join(", ")})`
    : atom(name);
}

/**
 * The goal with an answer's values in the place of its variables.
 * @param {string} goal
 * @param {Answer} answer
 */
export function instantiate(goal, answer) {
  const parts = tokens(goal).map(({ kind, text, start }) => {
    const bound = kind === "variable" && Object.hasOwn(answer, text) ? answer[text] : "_";
    if (/^_\w*$/.test(bound)) return text;
    const wouldBeNegative = goal[start - 1] === "-" && /^\d/.test(bound);
    return standsAlone(bound) && !wouldBeNegative ? bound : `(${bound})`;
  });
  return parts.join("");
}

/**
 * Whether a term has no operator outside its brackets.
 * @param {string} term
 */
function standsAlone(term) {
  let depth = 0;
  return tokens(term).every(({ kind, text, start }) => {
    depth += nesting(text);
    return depth > 0 || nesting(text) < 0 || (start === 0 && kind !== "symbol");
  });
}

/**
 * By how much a token changes the depth of brackets.
 * @param {string} text
 */
function nesting(text) {
  return Number("([{".includes(text)) - Number(")]}".includes(text));
}

/**
 * A rule that was written on one line, with a line for each goal of its body.
 * @param {string} clause
 */
export function goalPerLine(clause) {
  let depth = 0;
  const parts = tokens(clause).map(({ text }) => {
    depth += nesting(text);
    if (depth > 0) return text;
    return text === ":-" ? " :-\n    " : text === "," ? ",\n    " : text;
  });
  return parts.join("").replace(/ * :-\n +/, " :-\n    ");
}

/**
 * Splits a text at its full stops, and at each line end that is followed by an unindented line.
 * @param {string} text
 */
export function clauses(text) {
  const all = [""];
  for (const token of tokens(text)) {
    const isStop = token.text === "." && /^[\s%]?$/.test(text.charAt(token.start + 1));
    if (isStop || (token.kind === "plain" && token.text.endsWith("\n"))) all.push("");
    else if (token.kind !== "comment") all[all.length - 1] += token.text;
  }
  return all.map((clause) => clause.trim()).filter(Boolean);
}

// The replies of the HTTP interface, as far as the console reads them.

/**
 * The console always asks for terms as text, so no number passes through a JavaScript number.
 * @typedef {Record<string, string>} Answer
 */

/**
 * @typedef {object} Page
 * @property {Answer[]} answers
 * @property {boolean} more
 * @property {number} generation
 * @property {boolean} cached
 * @property {string} [cursor]
 * @property {string} [output]
 * @property {Stats} [stats]
 * @property {Ask} [ask]
 */

/** @typedef {{goal: string, because: string[]}} Ask */

/**
 * @typedef {object} Stats
 * @property {number} time_us
 * @property {number} inferences
 * @property {number} cache_hits
 * @property {number} cache_misses
 * @property {number} candidates
 * @property {number} false_drops
 * @property {number} pages_read
 * @property {string} [evaluator]
 */

/**
 * A goal with what is supposed for it: the fields that `query` and `why` share.
 * @typedef {{query: string, assume?: string[], deny?: string[]}} Question
 */

/**
 * @typedef {object} Problem
 * @property {string} [code]
 * @property {string} message
 * @property {string} [term]
 * @property {number} [line]
 * @property {number} [column]
 * @property {string} [excerpt]
 * @property {string} [hint]
 * @property {string} [output]
 * @property {Problem[]} [more]
 */

/**
 * @typedef {object} Predicate
 * @property {string} name
 * @property {number} arity
 * @property {number} clauses
 * @property {number} rules
 * @property {string} residency
 * @property {{encoding: string, width: ?number, weight: ?number, depth: ?number}} index
 * @property {number} data_bytes
 * @property {number} index_bytes
 */

/**
 * @typedef {object} CacheFigures
 * @property {number} hits
 * @property {number} misses
 * @property {number} invalidations
 * @property {number} evictions
 * @property {number} work_saved
 * @property {number} entries
 * @property {number} bytes
 */

/** @typedef {{name: string, arity: number}} Indicator */

/**
 * @typedef {object} Info
 * @property {number} generation
 * @property {Predicate[]} predicates
 * @property {{name: string}[]} sources
 * @property {CacheFigures & {predicates: (CacheFigures & Indicator)[], capacity: number, used: number}} cache
 */

/**
 * @typedef {object} Loaded
 * @property {number} loaded
 * @property {Problem[]} warnings
 * @property {boolean} [unchanged]
 * @property {string[]} [columns]
 * @property {string[]} [types]
 * @property {string} [output]
 */

/**
 * A node of a proof, or an attempt that failed.
 * @typedef {object} Step
 * @property {string} [goal]
 * @property {string} [by]
 * @property {string} [failed]
 * @property {string} [clause]
 * @property {string} [source]
 * @property {number} [line]
 * @property {boolean} [truncated]
 * @property {boolean} [cut]
 * @property {boolean} [circular]
 * @property {Step} [proof]
 * @property {Step[]} [children]
 * @property {Step[]} [attempts]
 */

/**
 * @typedef {object} Explanation
 * @property {boolean} holds
 * @property {Step} [proof]
 * @property {Step[]} [attempts]
 * @property {boolean} [truncated]
 * @property {boolean} [undefined]
 * @property {Ask} [ask]
 */

export {};

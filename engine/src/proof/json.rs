//! An explanation as the HTTP API gives it.

use serde::Serialize;

use super::explanation::{Attempt, Citation, Explanation, Step};

impl Explanation {
    /// With `is_flat`, a tree stays a list of nodes with a `depth` each, which any parser can read.
    #[doc(hidden)]
    pub fn to_json(&self, is_flat: bool) -> String {
        let mut out = JsonWriter { text: format!(r#"{{"holds":{}"#, self.holds()), is_flat };
        if self.holds() {
            out.proof(&self.proof);
        } else {
            out.text.push_str(r#","attempts":["#);
            out.trees(&self.attempts, "attempts", |attempt| attempt.depth, JsonWriter::attempt);
            out.text.push(']');
        }
        if let Some(ask) = &self.ask {
            out.field("ask", ask);
        }
        out.flags([("undefined", self.is_undefined), ("truncated", self.is_truncated)]);
        out.field("generation", &self.generation);
        out.text + "}"
    }
}

struct JsonWriter {
    text: String,
    is_flat: bool,
}

impl JsonWriter {
    fn field(&mut self, name: &str, value: &(impl Serialize + ?Sized)) {
        let comma = if self.text.ends_with('{') { "" } else { "," };
        let value = serde_json::to_string(value).expect("an explanation has only strings as keys");
        self.text.extend([comma, "\"", name, "\":", &value]);
    }

    fn flags<const N: usize>(&mut self, flags: [(&str, bool); N]) {
        flags.into_iter().filter(|&(_, is_set)| is_set).for_each(|(name, _)| self.field(name, &true));
    }

    fn citation(&mut self, citation: Option<&Citation>) {
        self.field("clause", &citation.map(|citation| &*citation.text));
        self.field("source", &citation.and_then(|citation| citation.source.as_deref()));
        self.field("line", &citation.and_then(|citation| citation.line));
    }

    fn proof(&mut self, steps: &[Step]) {
        let (open, close) = if self.is_flat { ("[", "]") } else { ("", "") };
        self.text.extend([r#","proof":"#, open]);
        self.trees(steps, "children", |step| step.depth, JsonWriter::step);
        self.text.push_str(close);
    }

    fn step(&mut self, step: &Step) {
        self.field("goal", &step.goal);
        self.field("by", &step.by);
        self.citation(step.clause.as_ref());
        self.flags([("truncated", step.is_truncated)]);
    }

    fn attempt(&mut self, attempt: &Attempt) {
        self.citation(Some(&attempt.clause));
        self.field("failed", &attempt.failed);
        self.flags([
            ("cut", attempt.has_cut),
            ("circular", attempt.is_circular),
            ("truncated", attempt.is_truncated),
        ]);
        if !attempt.proof.is_empty() {
            self.proof(&attempt.proof);
        }
    }

    /// Writes the roots with commas between them.
    fn trees<T>(
        &mut self,
        nodes: &[T],
        children: &str,
        depth: fn(&T) -> usize,
        fields: fn(&mut JsonWriter, &T),
    ) {
        for (position, node) in nodes.iter().enumerate() {
            self.text.push_str(if position == 0 || self.text.ends_with('[') { "{" } else { ",{" });
            fields(self, node);
            if self.is_flat {
                self.field("depth", &depth(node));
                self.text.push('}');
            } else {
                self.text.extend([",\"", children, "\":["]);
                let next = nodes.get(position + 1).map_or(0, depth);
                self.text.extend((next..=depth(node)).map(|_| "]}"));
            }
        }
    }
}

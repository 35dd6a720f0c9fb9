// One hit: its title, snippets and short values, and on request its whole document.

import * as api from "./api.js";
import { bytes, count, h } from "./dom.js";

export const titleField = /^(title|subject|name)$/i;
const shownValues = 6;
const valueLength = 160;
// documentLength bounds what is laid out of a document, which may have 16 MiB.
const documentLength = 200_000;

// plain is a string's text, or the JSON of any other value.
export const plain = (value) => (typeof value === "string" ? value : JSON.stringify(value));

function shorten(value) {
  const characters = [...(Array.isArray(value) ? value.map(plain).join(", ") : plain(value))];
  return characters.slice(0, valueLength).join("") + (characters.length > valueLength ? "…" : "");
}

const marked = (snippet) => snippet.map((piece) => (piece.match ? h("mark", {}, piece.text) : piece.text));

// fileFields are those of a file that mean something to a reader. Its path is its id.
const fileFields = ["title", "name", "text", "problem", "abstract", "author", "modified", "size"];

export function drawHit(collection, hit) {
  const values = new Map(Object.entries(hit.document ?? {}).filter(([field, value]) => field !== "id" && value !== null && value !== ""));
  const snippets = new Map(Object.entries(hit.highlights ?? {}));
  if (values.has("stamp") && values.get("path") === hit.id) {
    for (const fields of [values, snippets]) {
      for (const name of fields.keys()) if (!fileFields.includes(name)) fields.delete(name);
    }
    if (typeof values.get("size") === "number") values.set("size", bytes(values.get("size")));
    if (values.has("modified")) values.set("modified", new Date(values.get("modified")).toLocaleString());
    // The abstract is the start of the text.
    snippets.delete("abstract");
    values.delete("text");
    if (snippets.has("text")) values.delete("abstract");
  }
  const titles = [...values.keys()].filter((field) => titleField.test(field) && typeof values.get(field) === "string");
  const field = titles.find((name) => name.toLowerCase() === "title") ?? titles[0];
  let title = field ? shorten(values.get(field)) : hit.id;
  const [first] = snippets.get(field) ?? [];
  if (first?.map((piece) => piece.text).join("") === title) {
    title = marked(first);
    snippets.delete(field);
  }
  for (const shown of [field, ...snippets.keys()]) values.delete(shown);
  const label = (name) => h("bdi.label", {}, name);
  return h("li", {},
    h("h2", { dir: "auto" }, title),
    [...snippets].map(([name, passages]) =>
      h("p.snippet", {}, label(name), " ", h("bdi", {}, passages.map((passage, i) => [i > 0 && " … ", marked(passage)])))),
    h("p.values", {}, [...values].slice(0, shownValues).map(([name, value]) => h("span", {}, label(name), " ", h("bdi", {}, shorten(value))))),
    h("details", { ontoggle: (event) => loadDocument(collection, hit.id, event.target) },
      h("summary", {}, h("bdi.id", {}, hit.id), ` · score ${hit.score.toFixed(3)}`), h("pre", {})),
  );
}

// loadDocument searches for the id, since a browser cannot put the ids "." and ".." into a path.
async function loadDocument(collection, id, details) {
  if (!details.open) return;
  let text;
  try {
    const { hits } = await api.search(collection, { query: { op: "eq", field: "id", value: id }, partial: true }, new AbortController().signal);
    text = hits.length > 0 ? JSON.stringify(hits[0].document, null, 2) : "The document is no longer found.";
  } catch (error) {
    text = error.message;
  }
  const rest = text.length - documentLength;
  details.querySelector("pre").textContent = rest > 0 ? `${text.slice(0, documentLength)}\n… and ${count(rest, "more character")}` : text;
}

// Facets: which to suggest, their counts, and the filters that they set.

import * as api from "./api.js";
import { byId, count, fill, h, number } from "./dom.js";
import { plain, titleField } from "./hits.js";

const suggestions = 3;
const sampleSize = 100;
const countable = ["keyword", "text", "boolean", "integer"];
// fileFacets are suggested for a collection of files, most of whose other fields repeat but mean nothing to a reader.
const fileFacets = ["extension", "directory"];

// member looks only at what a document has itself, since a field may be named "constructor" or "length".
const member = (value, name) => (typeof value === "object" && Object.hasOwn(value ?? {}, name) ? [value[name]].flat() : []);

const valuesAt = (document, field) =>
  Object.hasOwn(document, field) ? member(document, field) : field.split(".").reduce((values, name) => values.flatMap((value) => member(value, name)), [document]);

// suggestFacets returns the first fields whose values, in a sample, are short and repeat.
export async function suggestFacets(collection, fields, signal) {
  if (["stamp", ...fileFacets].every((name) => fields.some((field) => field.name === name))) return fileFacets;
  const { hits } = await api.search(collection, { limit: sampleSize, maxValueBytes: 200, count: false, partial: true }, signal);
  const long = new Set(hits.flatMap((hit) => hit.deferred ?? []));
  return fields
    .filter(({ name, type }) => countable.includes(type) && !long.has(name) && !titleField.test(name))
    .map(({ name }) => name)
    .filter((name) => {
      const values = hits.flatMap((hit) => valuesAt(hit.document ?? {}, name)).filter((value) => value !== null).map(plain);
      const distinct = new Set(values).size;
      return distinct > 1 && distinct <= values.length / 2 && values.every((value) => value.length <= 60);
    })
    .slice(0, suggestions);
}

export function drawFacets({ fields, chosen, counted, filters, link }) {
  const without = (field, value) => filters.filter((filter) => filter[0] !== field || filter[1] !== value);
  const drawGroup = (field, group) => {
    const value = plain(group.value);
    const others = without(field, value);
    const set = others.length < filters.length;
    return h("li", {}, h("a", { href: link({ filters: set ? others : [...filters, [field, value]] }), ariaCurrent: set ? "true" : null },
      h("bdi", {}, value || "(empty)"), " ", h("span.quiet", {}, number(group.count))));
  };
  fill("facets", chosen.map((field, i) => h("section", {},
    h("h2", {}, h("bdi", {}, field), h("a", { href: link({ facets: chosen.filter((other) => other !== field) }), ariaLabel: `Stop counting by ${field}` }, "×")),
    h("ul", {}, (counted[i]?.groups ?? []).map((group) => drawGroup(field, group))),
    counted[i]?.others > 0 && h("p.quiet", {}, count(counted[i].others, "other value")),
    counted[i]?.missing > 0 && h("p.quiet", {}, `${number(counted[i].missing)} with no value`),
  )));
  fill("filters", filters.map(([field, value]) =>
    h("a", { href: link({ filters: without(field, value) }), ariaLabel: `Remove the filter ${field}: ${value}` }, h("bdi", {}, field), ": ", h("bdi", {}, value), " ×")));

  const rest = fields.filter(({ name }) => !chosen.includes(name));
  fill("facet-field", rest.map(({ name }) => new Option(name, name)));
  byId("count-by").hidden = rest.length === 0;
  byId("count-by").onsubmit = (event) => {
    event.preventDefault();
    location.assign(link({ facets: [...chosen, byId("facet-field").value] }));
  };
}

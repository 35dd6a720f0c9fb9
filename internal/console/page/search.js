// The search view: the form, the request and paging.

import * as api from "./api.js";
import { byId, count, fill, h, number, say } from "./dom.js";
import { drawFacets, suggestFacets } from "./facets.js";
import { drawHit } from "./hits.js";

const pageSize = 10;
// deepest is the last hit that a search can reach without a cursor.
const deepest = 10_000;

// A question is {collection, q, page, facets, filters}. Its facets are null until the user chooses some, and a filter is [field, value].
function parse(address) {
  const values = address.getAll("is");
  return {
    collection: address.get("collection") ?? "",
    q: address.get("q") ?? "",
    page: Math.min(deepest / pageSize, Math.max(1, parseInt(address.get("page"), 10) || 1)),
    facets: address.has("facet") ? address.getAll("facet").filter(Boolean) : null,
    filters: address.getAll("where").map((field, i) => [field, values[i] ?? ""]),
  };
}

function addressOf({ collection, q, page, facets, filters }) {
  const address = new URLSearchParams({ collection, q });
  if (page > 1) address.set("page", page);
  for (const field of facets?.length === 0 ? [""] : (facets ?? [])) address.append("facet", field);
  for (const [field, value] of filters) {
    address.append("where", field);
    address.append("is", value);
  }
  return "#" + address;
}

let current = parse(new URLSearchParams());
// known holds the fields and the suggested facets of the collection that was last searched.
let known = null;

// link gives the address of the first page of a changed question.
const link = (change) => addressOf({ ...current, page: 1, ...change });

// listCollections offers the cluster's collections, or a box for the name if they cannot be listed, as with a limited token.
async function listCollections(signal) {
  let names = [];
  try {
    const { columns } = await api.status(signal);
    names = columns.flatMap((column) => column.rows).flatMap((row) => row.collections ?? []).map((collection) => collection.name);
  } catch (error) {
    api.explain(error);
  }
  names = [...new Set(names)].sort();
  fill("collections", names.map((name) => new Option(name, name)));
  byId("collections").hidden = names.length === 0;
  byId("collection").hidden = names.length > 0;
}

export async function showSearch(address, signal) {
  current = parse(address);
  byId("query").value = current.q;
  const list = byId("collections");
  const listed = () => [...list.options].some((option) => option.value === current.collection);
  if (!listed()) await listCollections(signal);
  current.collection ||= list.value;
  list.value = byId("collection").value = current.collection;
  document.title = [current.q, current.collection, "Colonnade"].filter(Boolean).join(" – ");
  if (!current.collection) {
    return fail("No collection is listed. Make one with “colonnade feed COLLECTION FILE”, or if your token is limited to some, type the name of one.");
  }
  byId("answer").ariaBusy = "true";
  try {
    await answer(signal);
  } catch (error) {
    fail(api.explain(error));
    if (error.position) pointAt(error.position);
  }
  byId("answer").ariaBusy = null;
}

function fail(message) {
  say("search-problem", message);
  byId("answer").hidden = true;
}

// pointAt selects a character of the query. An indexer counts code points from 1, and the box UTF-16 units from 0.
function pointAt(position) {
  const units = (n) => [...current.q].slice(0, n).join("").length;
  byId("query").focus();
  byId("query").setSelectionRange(units(position - 1), units(position));
}

// learn does without the fields while column 0 has no master to give them, since a search needs none.
async function learn(collection, signal) {
  try {
    const { fields } = await api.describe(collection, signal);
    return { collection, fields, suggested: await suggestFacets(collection, fields, signal) };
  } catch (error) {
    if (error.status !== 503) throw error;
    return { collection, fields: [], suggested: [], lacking: true };
  }
}

async function answer(signal) {
  const { collection, q, page, filters } = current;
  if (known?.collection !== collection) known = await learn(collection, signal);
  const facets = current.facets ?? known.suggested;
  const request = { q, limit: pageSize, offset: (page - 1) * pageSize, partial: true, maxValueBytes: 2000, highlight: { snippets: 2 } };
  if (filters.length > 0) request.query = { op: "and", of: filters.map(([field, value]) => ({ op: "eq", field, value, score: 0 })) };
  const warnings = [];
  let reply;
  try {
    reply = await api.search(collection, { ...request, facets: facets.map((field) => ({ field })) }, signal);
  } catch (error) {
    if (error.status !== 400 || error.position || facets.length === 0) throw error;
    // A field that cannot be counted must not take the hits with it.
    reply = await api.search(collection, request, signal);
    warnings.push(api.explain(error));
  }
  if (reply.stale) warnings.push("A column has no master, so recent writes may be missing.");
  for (const column of reply.missingColumns ?? []) warnings.push(`Column ${column} is out, so its documents are missing.`);
  say("search-problem", warnings.join(" "));

  const focused = byId("answer").contains(document.activeElement) && document.activeElement;
  const first = request.offset + 1;
  const range = reply.hits.length > 0 && reply.hits.length < reply.total ? `${number(first)}–${number(first + reply.hits.length - 1)} of ` : "";
  say("total", `${range}${count(reply.total, "document")} in ${(reply.tookMicros / 1000).toFixed(2)} ms`);
  fill("hits", reply.hits.map((hit) => drawHit(collection, hit)));
  drawFacets({ fields: known.fields, chosen: facets, counted: reply.facets ?? [], filters, link });
  drawPages(reply.total);
  if (known.lacking && !reply.stale && !reply.missingColumns) known = null;
  byId("answer").hidden = false;
  // The link that was followed is gone, so the keyboard goes on from the top of the hits.
  if (focused && !focused.isConnected) byId("total").focus();
}

function drawPages(total) {
  const { page } = current;
  const last = Math.ceil(Math.min(total, deepest) / pageSize);
  fill("pages", (last > 1 || page > 1) && [
    page > 1 && h("a", { rel: "prev", href: link({ page: Math.min(page - 1, last) }) }, "← Previous"),
    h("span.quiet", {}, `Page ${number(page)} of ${number(last)}`),
    page < last && h("a", { rel: "next", href: link({ page: page + 1 }) }, "Next →"),
    page === last && total > deepest && h("span.quiet", {}, "“colonnade export” gives the rest."),
  ]);
}

function ask(event) {
  event.preventDefault();
  const collection = byId(byId("collections").hidden ? "collection" : "collections").value.trim();
  const address = link({ collection, q: byId("query").value, ...(collection !== current.collection && { facets: null, filters: [] }) });
  // To ask the same again is to look at the collection anew.
  if (address !== location.hash) return location.assign(address);
  known = null;
  dispatchEvent(new HashChangeEvent("hashchange"));
}

byId("ask").addEventListener("submit", ask);
byId("collections").addEventListener("change", ask);

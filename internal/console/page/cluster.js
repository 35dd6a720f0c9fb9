// The cluster view: the matrix of columns and rows, kept up to date.

import * as api from "./api.js";
import { byId, bytes, count, fill, h, number, say } from "./dom.js";

const refreshMillis = 1000;

export async function showCluster(signal) {
  document.title = "Cluster – Colonnade";
  let heard;
  while (!signal.aborted) {
    try {
      if (!document.hidden || !heard) {
        draw(await api.status(signal));
        heard = new Date();
        say("cluster-problem", "");
        byId("matrix").classList.remove("outdated");
      }
    } catch (error) {
      say("cluster-problem", api.explain(error) + (heard ? ` This is the state at ${heard.toLocaleTimeString()}.` : ""));
      byId("matrix").classList.add("outdated");
    }
    await new Promise((resolve) => setTimeout(resolve, refreshMillis));
  }
}

const masterOf = (column) => column.rows.find((row) => row.role === "Master");

// spokesman is the row that speaks for a column.
const spokesman = (column) => masterOf(column) ?? column.rows.find((row) => row.role === "Backup");

function draw({ cluster, columns }) {
  const rows = Math.max(...columns.map((column) => column.rows.length));
  say("cluster-name", `Cluster ${cluster}: ${count(columns.length, "column")} of ${count(rows, "row")}`);
  say("cluster-totals", totals(columns));
  const line = (heading, memberOf) => h("tr", {}, h("th", { scope: "row" }, heading),
    columns.map((column) => h("td", {}, memberOf(column) && drawMember(memberOf(column), masterOf(column)))));
  const table = h("table", {},
    h("thead", {}, h("tr", {}, h("td", {}), columns.map(drawColumn))),
    h("tbody", {},
      Array.from({ length: rows }, (_, row) => line(`Row ${row}`, (column) => column.rows[row])),
      columns.some((column) => column.witness) && line("Witness", (column) => column.witness)));
  // An unchanged table stays, and with it any text that the user has selected.
  if (!table.isEqualNode(byId("matrix").firstChild)) fill("matrix", table);
}

function totals(columns) {
  const documents = new Map();
  for (const collection of columns.flatMap((column) => spokesman(column)?.collections ?? [])) {
    documents.set(collection.name, (documents.get(collection.name) ?? 0) + collection.documents);
  }
  const bound = columns.every(spokesman) ? "" : "at least ";
  return [...documents.keys()].sort().map((name) => `${name}: ${bound}${count(documents.get(name), "document")}`).join(" · ");
}

function drawColumn(column) {
  const row = spokesman(column);
  const move = row?.move;
  return h("th", { scope: "col" }, `Column ${column.column} `, row && h("span.quiet", {}, count(row.slotCount ?? 0, "slot")),
    !masterOf(column) && h("p.problem", {}, "No master: it takes no writes."),
    row?.suspended && h("p.problem", {}, "Indexing is suspended."),
    move && drawWork(`Slots move from column ${move.from} to column ${move.to}: ${move.phase.toLowerCase()}`, move.progress));
}

function drawMember(member, master) {
  const { role, indexer, contentIndex } = member;
  const answers = role !== "Unreachable";
  const facts = [];
  if (indexer) facts.push(["Documents", number(indexer.documents.total) + (indexer.documents.notIndexed > 0 ? `, ${number(indexer.documents.notIndexed)} not indexed` : "")]);
  if (answers && master && member !== master) {
    const behind = (master.logIndex ?? 0) - (member.logIndex ?? 0);
    facts.push(["Lag", behind > 0 ? count(behind, "log entry", "log entries") : "none"]);
  }
  if (indexer && member === master) {
    const { numberOfElements: batches, queueSize } = indexer.documentApi;
    facts.push(["Feed queue", batches > 0 ? `${count(batches, "batch", "batches")}, ${bytes(queueSize.current)}` : "empty"]);
  }
  if (contentIndex) {
    facts.push(["Index queue", contentIndex.cDocuments > 0 ? count(contentIndex.cDocuments, "change") : "empty"]);
    facts.push(["Segments", `${count(contentIndex.cWordList, "word list")}, ${number(contentIndex.cPersistentIndex)} on disk`]);
    const states = contentIndex.states.map((state) => state.toLowerCase().replaceAll("_", " "));
    facts.push(["State", states.join(", ") || "idle"]);
  }
  return h("div.member", { id: "member-" + member.name },
    h("h3", {}, member.name, " ", h("span.role." + role.toLowerCase(), {}, role, answers && !member.ready && ", not ready")),
    h("dl", {}, facts.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)])),
    member === master && (member.collections ?? []).map(drawTasks),
    (member.troubles ?? []).map((trouble) => h("p.problem", {}, trouble.message)));
}

function drawTasks({ name, pending = [], progress, waiting, contentIndex }) {
  const tasks = new Set(pending.map((task) => task.toLowerCase()));
  if (contentIndex.states.includes("MASTER_MERGE")) tasks.add("merge");
  return tasks.size > 0 && drawWork(`${name}: ${[...tasks].join(", ")}${waiting ? ", waiting because " + waiting : ""}`, progress);
}

const drawWork = (what, percent = 0) => h("label.work", {}, `${what} (${percent}%)`, h("progress", { max: 100, value: percent }));

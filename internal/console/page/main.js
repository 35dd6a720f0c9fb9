// Chooses the view. All that a view shows is in the address, after the #, so Back and bookmarks work.

import { token } from "./api.js";
import { showCluster } from "./cluster.js";
import { byId, say } from "./dom.js";
import { showSearch } from "./search.js";

let visit = new AbortController();

function reveal(view) {
  for (const id of ["sign-in", "search", "cluster"]) byId(id).hidden = id !== view;
  for (const id of ["search", "cluster"]) byId("to-" + id).ariaCurrent = id === view ? "page" : null;
  byId("forget").hidden = !token.get();
}

// takeToken refuses what no header can carry.
function takeToken(value) {
  const good = /^[!-~]+$/.test(value);
  if (good) token.set(value);
  return good;
}

async function route() {
  visit.abort();
  visit = new AbortController();
  const address = new URLSearchParams(location.hash.slice(1));
  if (address.has("token")) {
    takeToken(address.get("token"));
    address.delete("token");
    history.replaceState(null, "", "#" + address);
  }
  const view = address.get("view") === "cluster" ? "cluster" : "search";
  if (view === "search") byId("to-search").href = "#" + address;
  const arrives = byId(view).hidden;
  reveal(view);
  if (arrives && view === "search") byId("query").focus();
  try {
    await (view === "cluster" ? showCluster(visit.signal) : showSearch(address, visit.signal));
  } catch (error) {
    if (error.name === "AbortError") return;
    if (error.status !== 401) throw error;
    say("sign-in-problem", token.get() ? "The token was refused." : "");
    token.forget();
    reveal("sign-in");
    byId("token").focus();
  }
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const value = byId("token").value.trim();
  byId("token").value = "";
  if (takeToken(value)) route();
  else say("sign-in-problem", "A token has only printable ASCII characters, and no space.");
});

byId("forget").addEventListener("click", () => {
  token.forget();
  location.reload();
});

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input, select")) return;
  event.preventDefault();
  if (byId("search").hidden) byId("to-search").click();
  byId("query").focus();
  byId("query").select();
});

addEventListener("hashchange", route);
route();

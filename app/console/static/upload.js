// Sends the chosen file for a dry run after every change, and for good when Import is pressed.
"use strict";

const form = document.getElementById("upload");
const outcome = document.getElementById("outcome");
const corrected = new Map();
let latest = 0;

function parameters(store) {
  const query = new URLSearchParams(new FormData(form));
  for (const [column, role] of corrected) query.set(`role.${column}`, role);
  for (const select of form.querySelectorAll("[data-column]")) {
    if (select.value === "value" && !corrected.has(select.dataset.column)) query.append("kept", select.dataset.column);
  }
  query.set("store", store);
  return query;
}

function markWhatIsNeeded() {
  const needed = outcome.querySelector("[data-needs]")?.dataset.needs;
  for (const field of form.querySelectorAll("[name]")) {
    field.setAttribute("aria-invalid", field.name === needed);
    if (field.name === needed) field.closest("details")?.setAttribute("open", "");
  }
}

async function send(store) {
  const file = form.querySelector("#file").files[0];
  if (!file) return;
  const mine = ++latest;
  outcome.setAttribute("aria-busy", true);
  try {
    const response = await fetch(`/upload/import?${parameters(store)}`, {
      method: "POST",
      body: file,
      headers: { "X-Form-Token": form.dataset.token, "Content-Type": "application/octet-stream" },
    });
    if (response.redirected) return location.reload();
    // The service has escaped every word of the file in this markup.
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (mine !== latest) return;
    outcome.replaceChildren(...(page.querySelector("main") ?? page.body).childNodes);
    markWhatIsNeeded();
  } catch {
    outcome.textContent = "The file could not be sent. If it has changed on disk, choose it again.";
  } finally {
    if (mine === latest) outcome.removeAttribute("aria-busy");
  }
}

let typing;
form?.addEventListener("input", ({ target }) => {
  if (target.id === "file" || target.name === "holds") {
    corrected.clear();
    outcome.replaceChildren();
  }
  if (target.dataset.column !== undefined) corrected.set(target.dataset.column, target.value);
  // What is shown no longer says what Import would do.
  outcome.querySelector("[name=store]")?.setAttribute("disabled", "");
  clearTimeout(typing);
  typing = setTimeout(send, target.type === "text" ? 500 : 0, false);
});
form?.addEventListener("submit", (event) => event.preventDefault());
form?.addEventListener("click", ({ target }) => target.name === "store" && send(true));

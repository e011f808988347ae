// What every page does: confirm final steps, follow running jobs, and sign in from a link.
"use strict";

const POLL_MILLISECONDS = 700;
const MOST_JOBS_FOLLOWED = 4;

document.addEventListener("click", (event) => {
  const question = event.target.dataset?.confirm;
  if (question && !confirm(question)) event.preventDefault();
  if (event.target.matches("[data-back]")) history.back();
});

async function follow(element) {
  try {
    const response = await fetch(element.dataset.follow, { redirect: "manual" });
    if (response.status < 500) {
      const job = response.ok ? await response.json() : {};
      if (job.status !== element.dataset.status) return location.reload();
      element.querySelector("progress").value = job.progress;
      element.querySelector("output").textContent = `${Math.floor(100 * job.progress)}%`;
    }
  } catch {
    element.querySelector("output").textContent = "no connection";
  }
  setTimeout(follow, POLL_MILLISECONDS, element);
}
// The oldest jobs, which stand last, are the ones that run.
[...document.querySelectorAll("[data-follow]")].slice(-MOST_JOBS_FOLLOWED).forEach(follow);

// The demo's link carries its key in the fragment, which a browser sends to no server.
const linkedKey = new URLSearchParams(location.hash.slice(1)).get("key");
if (linkedKey) {
  history.replaceState(null, "", location.pathname + location.search);
  const form = document.getElementById("sign-in");
  if (form) {
    form.elements.key.value = linkedKey;
    form.submit();
  }
}

const training = document.getElementById("train");
if (training) {
  const { asset_class: assetClass, signal } = training.elements;
  const signals = [...signal.querySelectorAll("[data-class]")];
  const offerOwnSignals = () => {
    signal.replaceChildren(signal.options[0], ...signals.filter((each) => each.dataset.class === assetClass.value));
    signal.value = "";
  };
  assetClass.addEventListener("change", offerOwnSignals);
  offerOwnSignals();
}

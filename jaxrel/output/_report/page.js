const models = [...document.querySelectorAll("main > details")];
const filter = document.querySelector("input");

function unfold(model) {
  const folded = model.querySelector("noscript");
  if (folded) folded.outerHTML = folded.textContent;
}

function applyFilter() {
  const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
  let matches = 0;
  for (const model of models) {
    const line = model.firstElementChild.textContent.toLowerCase();
    model.hidden = !words.every((word) => line.includes(word));
    matches += !model.hidden;
  }
  document.getElementById("matches").textContent = words.length ? `${matches} shown` : "";
}

function openLinked() {
  const model = document.getElementById(location.hash.slice(1));
  if (!models.includes(model)) return;
  unfold(model);
  model.hidden = false;
  model.open = true;
  model.scrollIntoView();
}

document.addEventListener("toggle", (event) => unfold(event.target), true);
filter.addEventListener("input", applyFilter);
addEventListener("hashchange", openLinked);
openLinked();

// Finds a place as its name is typed, with or without accents. The lists of places load on first use.
"use strict";
(() => {
  const SHOWN = 12;
  const form = document.getElementById("busca");
  const box = form.querySelector("[type=search]");
  const status = form.querySelector("[role=status]");
  const list = form.querySelector("ul");
  const sources = Array.from(form.querySelectorAll("[name=index]"), (input) => input.value);
  const served = form.querySelector("[name=served]") !== null;
  const places = [];
  const byPlace = new Map();
  let waiting = sources.length;
  let failed = false;

  const fold = (text) =>
    text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim();

  // Each list is a script that calls this.
  window.epiboletimPlaces = ({ title, rows }) => {
    const home = document.currentScript.src;
    const byFolder = new Map();
    for (const [name, folder, parent, town, hasPage, shared] of rows) {
      // Over several monitors a place is one result, which leads to the page of all its diseases.
      const across = sources.length > 1 && shared;
      const known = across && byPlace.get(shared);
      if (known) {
        known.title += `, ${title}`;
        known.open ||= hasPage;
        byFolder.set(folder, known);
        continue;
      }
      const page = across ? `../local-${encodeURIComponent(shared)}.html` : `${encodeURIComponent(folder)}/index.html`;
      const label = town ? `${name} (${parent})` : name;
      const place = { label, title, folder, page, home, town, open: served || hasPage, name: fold(name) };
      place.words = ` ${fold(label)} ${fold(folder)}`;
      place.joined = place.name.replaceAll(" ", "");
      place.parent = () => byFolder.get(parent);
      byFolder.set(folder, place);
      if (across) byPlace.set(shared, place);
      places.push(place);
    }
  };

  // Lower is better; Infinity is no match.
  const rank = (place, query, words) => {
    if (place.name === query || place.folder.toLowerCase() === query) return 0;
    if (place.joined.startsWith(words.join(""))) return 1;
    return words.every((word) => place.words.includes(` ${word}`)) ? 2 : Infinity;
  };

  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const linkTo = (place) => element("a", { href: new URL(place.page, place.home).href, textContent: place.label });

  const item = (place) => {
    const line = element("li");
    line.append(place.open ? linkTo(place) : place.label);
    if (sources.length > 1) line.append(element("small", { textContent: ` · ${place.title}` }));
    if (!place.open) {
      const note = element("small", { textContent: " · sem boletim próprio neste site" });
      if (place.parent()?.open) note.append("; veja ", linkTo(place.parent()));
      line.append(note);
    }
    return line;
  };

  const summary = (count) => {
    if (waiting) return "Carregando os locais…";
    if (count === 0) return failed ? "Não foi possível carregar a lista de locais." : "Nenhum local com esse nome.";
    if (count === 1) return "1 local encontrado.";
    const found = `${count.toLocaleString("pt-BR")} locais encontrados`;
    return count > SHOWN ? `${found}: continue digitando para ver outros.` : `${found}.`;
  };

  const show = () => {
    const query = fold(box.value);
    const words = query.split(" ");
    const ranked = query ? places.map((place) => [rank(place, query, words), place]) : [];
    const found = ranked.filter(([order]) => order < Infinity).sort((a, b) => a[0] - b[0] || a[1].town - b[1].town);
    list.replaceChildren(...found.slice(0, SHOWN).map(([, place]) => item(place)));
    status.textContent = query ? summary(found.length) : "";
  };

  const arrived = (event) => {
    waiting -= 1;
    failed ||= event.type === "error";
    show();
  };

  const load = () => {
    for (const src of sources) {
      document.head.append(element("script", { src, async: false, onload: arrived, onerror: arrived }));
    }
  };

  box.addEventListener("focus", load, { once: true });
  box.addEventListener("input", show);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    list.querySelector("li:first-child > a")?.click();
  });
  form.hidden = false;
})();

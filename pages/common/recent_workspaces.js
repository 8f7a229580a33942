// Links to the workspaces that were opened in this browser. The list is the browser's own: the server never sees it.

const STORE = "otcore.workspaces.1";
const MOST_UNNAMED = 5;

function remembered({ key, title, named, lost }) {
  try {
    const others = JSON.parse(localStorage.getItem(STORE) ?? "[]").filter((x) => x.key !== key && x.key !== lost);
    const unnamed = others.filter((x) => !x.named).slice(0, MOST_UNNAMED);
    const kept = others.filter((x) => x.named || unnamed.includes(x));
    localStorage.setItem(STORE, JSON.stringify(key ? [{ key, title, named }, ...kept] : kept));
    return kept;
  } catch {
    return []; // the browser stores nothing
  }
}

export default function ({ data, parentElement }) {
  const line = parentElement.querySelector(".recent") ?? parentElement.appendChild(document.createElement("div"));
  line.className = "recent";
  const links = remembered(data).map(({ key, title }) => {
    const link = document.createElement("a");
    link.href = `${data.page ?? ""}?workspace=${encodeURIComponent(key)}`;
    link.textContent = title;
    return link;
  });
  line.replaceChildren(...(links.length && !data.silent ? ["Reopen a workspace:", ...links] : []));
}

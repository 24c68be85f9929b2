// Ctrl+Enter, and completion of prefixes and terms. The console works without this.

const editor = document.getElementById("query");
const form = editor.form;
const names = editor.dataset.completions.split(" ");
const MOST_OFFERED = 8;

const list = Object.assign(document.createElement("ul"), { id: "completions", className: "completions", hidden: true });
list.setAttribute("role", "listbox");
list.setAttribute("aria-label", "Completions");
editor.after(list);
editor.setAttribute("aria-controls", list.id);
editor.setAttribute("aria-autocomplete", "list");
document.getElementById("keys").hidden = false;

let offered = [];
let chosen = -1;

// The name that ends at the caret, unless that is in a string, an IRI or a comment.
function typed() {
  const before = editor.value.slice(0, editor.selectionStart);
  const line = before.slice(before.lastIndexOf("\n") + 1).replace(/"(\\.|[^"\\])*"|'(\\.|[^'\\])*'|<[^<>\s]*>/g, " ");
  if (/["'#]|<\w+:\/\S*$/.test(line)) return "";
  return line.match(/(?<![\w?$:@-])[A-Za-z]\w*(:\w*)?$/)?.[0] ?? "";
}

function matching(start) {
  const [prefix, local] = start.toLowerCase().split(":");
  if (local === undefined) {
    // Capitals are a keyword: SELECT must not offer schema:.
    return start.length < 2 ? [] : names.filter(name => name.endsWith(":") && name.startsWith(start));
  }
  const own = names.filter(name => name.startsWith(`${prefix}:`) && !name.endsWith(":"));
  const place = name => name.slice(prefix.length + 1).toLowerCase().indexOf(local);
  const rank = name => (name.startsWith(start) ? 0 : place(name) === 0 ? 1 : 2);
  return own.filter(name => place(name) >= 0).sort((one, other) => rank(one) - rank(other));
}

// Where the caret is, from an unseen copy of the text before it.
function caret() {
  const copy = Object.assign(document.createElement("div"), { className: "mirror" });
  copy.style.width = `${editor.clientWidth}px`;
  const mark = Object.assign(document.createElement("span"), { textContent: "." });
  copy.append(editor.value.slice(0, editor.selectionStart - typed().length), mark);
  form.append(copy);
  const place = { left: mark.offsetLeft, top: mark.offsetTop + mark.offsetHeight + 4 - editor.scrollTop };
  copy.remove();
  return place;
}

function offer(found, at = -1) {
  [offered, chosen] = [found.slice(0, MOST_OFFERED), at];
  list.replaceChildren(...offered.map((name, number) => {
    const item = Object.assign(document.createElement("li"), { id: `completion-${number}`, textContent: name });
    item.setAttribute("role", "option");
    item.setAttribute("aria-selected", number === chosen);
    item.addEventListener("mousedown", event => { event.preventDefault(); accept(name); });
    return item;
  }));
  list.hidden = offered.length === 0;
  editor.setAttribute("aria-activedescendant", chosen < 0 ? "" : `completion-${chosen}`);
  if (list.hidden) return;
  const { left, top } = caret();
  list.style.left = `${Math.max(0, Math.min(left, editor.clientWidth - list.offsetWidth))}px`;
  list.style.top = `${editor.offsetTop + top}px`;
}

function accept(name) {
  editor.selectionStart -= typed().length;
  // Unlike setRangeText, this can be undone.
  if (!document.execCommand("insertText", false, name)) editor.setRangeText(name, editor.selectionStart, editor.selectionEnd, "end");
  offer(name.endsWith(":") ? matching(name) : []);
}

editor.addEventListener("input", () => {
  const start = typed();
  offer(matching(start).filter(name => name !== start));
});
editor.addEventListener("blur", () => offer([]));
editor.addEventListener("click", () => offer([]));
editor.addEventListener("keydown", event => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.isComposing) return;
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
  else if (list.hidden) return;
  else if (step) offer(offered, chosen < 0 && step < 0 ? offered.length - 1 : (chosen + step + offered.length) % offered.length);
  // Enter stays a new line until the arrows have chosen something.
  else if ((event.key === "Tab" && !event.shiftKey) || (event.key === "Enter" && chosen >= 0)) accept(offered[Math.max(chosen, 0)]);
  else return ["Escape", "ArrowLeft", "ArrowRight", "Home", "End"].includes(event.key) && offer([]);
  event.preventDefault();
});

form.addEventListener("submit", () => {
  const address = new URLSearchParams(new FormData(form)).toString().replaceAll("%0A", "%0D%0A");
  form.method = address.length < Number(form.dataset.longestAddress) ? "get" : "post";
});
document.getElementById("share")?.addEventListener("focus", event => event.target.select());
